import os

import pytest

from evofuzzy.voltage.networks.loading import simbench_net
from tests.voltage.feeders import compared

pytestmark = [
    pytest.mark.grids,
    pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning"),
]


@pytest.mark.parametrize("code", ["1-LV-rural1--2-sw", "1-HVMV-mixed-1.105-2-sw"])
def test_voltages_through_the_year_are_pandapowers(code, tmp_path):
    if not os.environ.get("CI"):
        pytest.importorskip("simbench", reason="needs the extra `grids`")
    import pandapower
    import simbench

    net = simbench_net(code)
    if saved := "LV" in code:
        pandapower.to_json(net, str(tmp_path / "net.json"))
    voltages = compared(tmp_path / "net.json" if saved else net).voltages("none")
    powers = simbench.get_absolute_values(net, profiles_instead_of_study_cases=True)
    for step in 0, 17_000, voltages.max(axis=1).argmax(), voltages.min(axis=1).argmin():
        for (table, column), values in powers.items():
            net[table][column] = values.loc[step]
        pandapower.runpp(net, numba=False)
        assert voltages.iloc[step].tolist() == pytest.approx(net.res_bus["vm_pu"], abs=1e-6)
