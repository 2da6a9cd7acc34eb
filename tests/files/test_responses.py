"""Each port's far field from HFSS and CST, and a chamber's table, against the fields that made them."""

import json
import os
import shutil
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

import mimoplace
from benchmarks import dipoles
from mimoplace_service.cli import app
from tests.core.test_as_built import AZ, EL, LINEAR, PLANAR, PLANE, ROWS, coupled, figures, request
from tests.files.support import read, refused, warned
from tests.service.support import WAIT

MM = 299.792458 / 77
NAMES = ["TX1", "TX2", "TX3", "RX1", "RX2", "RX3", "RX4"]
FAR = np.array([20.3, -11.0])  # wavelengths from the solver's origin to the array
SIDES = coupled(PLANE)
LAYOUT = {
    "unit": "mm",
    "frequency_hz": 77e9,
    **{name: {"positions": (side.xy * MM).tolist()} for name, side in zip(("tx", "rx"), SIDES, strict=True)},
    **PLANAR,
}


@pytest.fixture(scope="module")
def truth():
    return pytest.approx(figures(mimoplace.evaluate(request(SIDES, AZ, EL) | PLANAR)), abs=0.005)


def far_fields(theta, phi, origin=None, ahead="z"):
    """(ports, ..., 2) Eθ and Eφ of elements that are polarised along the board's y."""
    t, p = np.broadcast_arrays(np.radians(theta), np.radians(phi))
    order = {"z": [0, 1, 2], "x": [1, 2, 0]}[ahead]
    towards = np.stack([np.sin(t) * np.cos(p), np.sin(t) * np.sin(p), np.cos(t)], -1)[..., order]
    units = [np.cos(t) * np.cos(p), np.cos(t) * np.sin(p), -np.sin(t)], [-np.sin(p), np.cos(p), 0 * p]
    uv, fields = towards[..., :2], []
    for side in SIDES:
        about = (
            1 if origin is None else side.ideal(uv) * np.exp(2j * np.pi * towards @ [*origin, 2])[..., None]
        )
        fields += list(np.moveaxis(side.own(uv) * about, -1, 0))
    return np.array(fields)[..., None] * np.stack([unit[order[1]] for unit in units], -1)


def numbers(*columns):
    return "".join(
        " ".join(f"{each:.6g}" for each in row) + "\n" for row in zip(*map(np.ravel, columns), strict=True)
    )


def write_hfss(folder, fields, theta, phi, xyz, names=NAMES):
    lines = ["Source Name File Name    X    Y    Z"]
    for number, (name, field, at) in enumerate(zip(names, fields, xyz, strict=True)):
        sweeps = "".join(f"{each[0]} {each[-1]} {len(each)}\n" for each in (theta, phi))
        rows = numbers(*(part(field[..., each]) for each in (0, 1) for part in (np.real, np.imag)))
        (folder / f"element_{number}.ffd").write_text(f"{sweeps}Frequencies 1\nFrequency 7.7e10\n{rows}")
        lines.append(f"{name}:1  element_{number} " + " ".join(f"{each * MM / 1000:.16e}" for each in at))
    (folder / "map.txt").write_text("\n".join(lines))
    return folder / "map.txt"


def hfss(folder, theta=range(0, 61, 5), phi=range(-180, 181, 10), origin=None, ahead="z"):
    xyz = np.c_[np.vstack(PLANE) + FAR, np.zeros(7)][:, {"z": [0, 1, 2], "x": [2, 0, 1]}[ahead]]
    return write_hfss(folder, far_fields(np.c_[theta], phi, origin, ahead), theta, phi, xyz)


def cst_sources(folder):
    phi, theta = np.meshgrid(range(0, 361, 10), range(0, 61, 5), indexing="ij")
    for name, field in zip(NAMES, far_fields(theta, phi, FAR), strict=True):
        head = "// CST Farfield Source File\n3.0\nFarfield\n1\n0 0 0\n0 0 1\n1 0 0\n"
        head += "0.4\n0.5\n0.5\n7.7e10\n37 13\n"
        rows = numbers(
            phi, theta, *(part(field[..., each]) for each in (0, 1) for part in (np.real, np.imag))
        )
        (folder / f"radar_{name}.ffs").write_text(head + rows)
    return folder


def cst_texts(folder):
    """Theta runs through the pole, and the components are those of the same direction at a positive theta."""
    phi, theta = np.meshgrid(range(-90, 90, 10), range(-60, 61, 5), indexing="ij")
    head = (Path(__file__).parent / "samples/cst-all-columns.txt").read_text().splitlines(keepends=True)[:2]
    for port, field in enumerate(far_fields(abs(theta), phi + 180 * (theta < 0), FAR), 8):
        level, phase = 20 * np.log10(abs(field) + 1e-9), np.angle(field, deg=True) % 360
        columns = level.max(-1), level[..., 0], phase[..., 0], level[..., 1], phase[..., 1], 0 * phi
        (folder / f"farfield (f=77) [{port}].txt").write_text("".join(head) + numbers(theta, phi, *columns))
    return folder


def chamber(sides=SIDES, el=EL, share=1, header="azimuth_deg,elevation_deg,element,gain_db,phase_deg"):
    rows = [header]
    for role, side in zip(("TX", "RX"), sides, strict=True):
        given = side.side(AZ, el, share)["responses"]
        for (element, row, column), gain in np.ndenumerate(given["gain_db"]):
            angles = f"{AZ[column] % 360:g}" + f",{el[row]:g}" * ("elevation" in header)
            rows.append(
                f"{angles},{role}{element + 1},{gain:.3f},{given['phase_deg'][element, row, column]:.2f}"
            )
    return "\n".join(rows)


def measured(folder, **options):
    (folder / "chamber.csv").write_text(chamber(**options))
    return folder / "chamber.csv"


@pytest.mark.parametrize(
    ("write", "options"),
    [
        (hfss, {}),
        (lambda folder: hfss(folder, range(-60, 61, 5), range(0, 180, 10), origin=FAR), {}),
        (lambda folder: hfss(folder, range(60, 121, 5), range(-60, 61, 5), ahead="x"), {"boresight": "x"}),
        (cst_sources, {}),
        (cst_texts, {"tx": "Port8-Port10", "rx": "11-14"}),
        (measured, {}),
        (lambda folder: measured(folder, share=-1), {}),
    ],
)
def test_each_format_gives_the_figures_of_its_fields(write, options, truth, tmp_path):
    assert figures(mimoplace.evaluate(mimoplace.read(write(tmp_path), layout=LAYOUT, **options))) == truth


def test_hfss_map_is_a_whole_layout_from_python_the_command_and_the_server(service, truth, tmp_path):
    (folder := tmp_path / "hfss").mkdir()
    found = mimoplace.read(path := hfss(folder), fov_deg=[40, 15])
    assert found["rx"]["positions"][1] == pytest.approx((FAR + PLANE[1][1]) * MM)
    assert figures(result := mimoplace.evaluate(found | PLANAR)) == truth
    assert found["warnings"] == [] and found["frequency_hz"] == 77e9

    (tmp_path / "layout.json").write_text(json.dumps(LAYOUT))
    packed = Path(shutil.make_archive(tmp_path / "all", "zip", tmp_path, "hfss"))
    for words in ([path, "--fov-deg", "40,15"], [tmp_path / "layout.json", "--responses", packed]):
        printed = json.loads(CliRunner().invoke(app, ["evaluate", *map(str, words)]).stdout)
        assert printed["as_built"]["peak_sidelobe_db"] == pytest.approx(result.as_built.peak_sidelobe_db)
    assert service.http.post("/v1/imports?fov_deg=40,15", content=packed.read_bytes()).json() == found
    job = service.http.post("/v1/evaluations?fov_deg=40,15", content=packed.read_bytes(), headers=WAIT).json()
    assert job["result"]["as_built"]["peak_sidelobe_db"] == pytest.approx(result.as_built.peak_sidelobe_db)


@pytest.mark.skipif(not shutil.which("nec2c") and "CI" not in os.environ, reason="needs nec2c")
def test_a_solvers_sphere_is_read_as_its_own_cut(tmp_path):
    xy, theta, phi = np.vstack([np.add(ROWS[0], (0, 2)), ROWS[1]]), np.arange(0, 61, 5), np.arange(0, 360, 15)
    path = write_hfss(
        tmp_path, dipoles.far_fields(xy, theta, phi), theta, phi, np.c_[xy, np.zeros(6)], NAMES[1:]
    )
    found = mimoplace.read(path, fov_deg=[50, 10])
    assert warned(found, "common origin, and agree with the positions")
    direct = mimoplace.evaluate(dipoles.simulated(xy[:2], xy[2:], AZ) | LINEAR)
    assert figures(mimoplace.evaluate(found | LINEAR | {"fov_deg": 50})) == pytest.approx(
        figures(direct), abs=0.01
    )


def test_a_map_may_have_blanks_in_its_names_and_no_positions(tmp_path):
    theta, layout = range(-60, 61, 5), LAYOUT | LINEAR
    path = write_hfss(tmp_path, far_fields(np.c_[theta], [0], FAR), theta, [0], np.zeros((7, 3)))
    path.write_text(path.read_text().replace("element_", "far field "))
    for each in list(tmp_path.glob("*.ffd")):
        each.rename(each.with_name(each.name.replace("element_", "far field ")))
    direct = figures(mimoplace.evaluate(request(SIDES, AZ) | LINEAR))
    assert figures(mimoplace.evaluate(mimoplace.read(path, layout=layout))) == pytest.approx(
        direct, abs=0.005
    )


def test_files_that_do_not_belong_together_are_refused(tmp_path):
    text = (path := hfss(tmp_path, origin=FAR)).read_text()
    with refused("do not fit the positions"):
        mimoplace.read(path, unit="in")
    with refused("wavelengths from its antenna"):
        mimoplace.read(path, layout=LAYOUT | {"tx": {"positions": LAYOUT["tx"]["positions"][::-1]}})
    with refused("The layout has 1 TX"):
        mimoplace.read(path, layout=LAYOUT | {"tx": {"positions": [0]}})
    with refused("has no responses"):
        mimoplace.read(tmp_path / "element_0.ffd", layout=LAYOUT)
    path.write_text(
        text.replace("element_3", "x").replace("element_5", "element_3").replace(" x ", " element_5 ")
    )
    with refused("order of the elements"):
        mimoplace.read(path)
    (tmp_path / "element_3.ffd").write_text((tmp_path / "element_3.ffd").read_text()[:3000])
    with refused('"element_3.ffd": This HFSS far field announces'):
        mimoplace.read(path)
    (tmp_path / "element_0.ffd").unlink()
    with refused('Line 2: The map names "element_0"'):
        mimoplace.read(path)


def test_another_frequency_or_polarisation_is_refused(tmp_path):
    (texts := tmp_path / "texts").mkdir()
    for folder in (cst_sources(tmp_path), cst_texts(texts)):
        with refused("for 77 GHz, not 79"):
            mimoplace.read(folder, layout=LAYOUT | {"frequency_hz": 79e9})
    (tmp_path / "radar_RX4.ffs").write_text("")
    with refused('"radar_RX4.ffs" is empty'):
        mimoplace.read(tmp_path)
    fields = far_fields(np.c_[(theta := range(-60, 61, 10))], phi := [0, 90])
    fields[4] = fields[4, ..., ::-1]
    with refused('"RX2" has another polarisation'):
        mimoplace.read(write_hfss(tmp_path, fields, theta, phi, np.c_[np.vstack(PLANE), np.zeros(7)]))


TABLE = chamber(coupled(ROWS), [0], header="Angle (deg),Element,Gain (dB),Phase (deg)")


def test_a_chambers_table_is_read_in_any_order_and_dialect():
    header, *rows = TABLE.split("\n")
    found = read(TABLE)
    assert found["rx"]["responses"]["azimuth_deg"] == AZ.tolist()
    assert read("\n".join(["Chamber B", header, *rows[::-1]]).replace(",", ";").replace(".", ",")) == found
    assert read(TABLE.replace("X", "X,").replace("Element", "Side,Channel")) == found
    assert "pattern" in read("\n".join([header, *rows[: len(AZ)]]))  # of one element alone
    assert warned(read(TABLE.replace("TX", "1").replace("RX", "2")), "in this order: 11, 12, 21")
    for titles in ("Turntable (deg),Antenna Element,S21 (dB),S21 (deg)", "phi,elem_idx,amp_db,ph_deg"):
        assert read("\n".join([titles, *rows])) == found
    assert read(TABLE.replace(",TX", ",ant_TX").replace(",RX", ",R")) == found
    counted = [f"index,x_mm,{header}", *(f"{number},0,{row}" for number, row in enumerate(rows))]
    assert read("\n".join(counted)) == found
    alone = ["index,angle,gain_db,phase_deg", *(f"{at},{az},{-abs(az) / 9},50" for at, az in enumerate(AZ))]
    assert "pattern" in read("\n".join(alone))


@pytest.mark.parametrize(
    ("table", "said"),
    [
        (TABLE + "\n2,RX1,0,0", "a second time"),
        (TABLE.rpartition("\n")[0], '"RX4" has other angles'),
        (TABLE + "\n3,RX1,,0", 'Line 368: "gain (db)" is empty'),
        ("angle,element,gain,phase\n-9,a,1,50\n9,b,2,0", "in dB?"),
        ("angle,element,gain_db,phase\n-9,a,1,3.1\n9,b,2,0", "in degrees?"),
        ("angle,element,gain_db,phase_deg\n0,a,1,3\n180,a,2,0\n0,b,0,0", "from broadside"),
        (TABLE.replace("Angle", "Where"), "no column for angle"),
        (TABLE.replace("Element", "Which"), "no column for element"),
        (TABLE.replace("Gain (dB)", "Size"), "no column for gain_db"),
        (TABLE.replace("Phase", "Turn"), "no column for phase_deg"),
    ],
    ids=range(10),
)
def test_a_table_that_could_be_misread_is_refused(table, said):
    with refused(said):
        read(table)


@pytest.mark.parametrize(
    "table", ["angle,element,gain_db,phase_deg\n", "Winkel,Kanal,Pegel,Lage\n-9,TX1,0,5\n9,TX1,0,7\n", "?"]
)
def test_a_table_that_is_not_known_is_told_the_columns_of_responses(table):
    with refused("responses: angle,element,gain_db,phase_deg"):
        read(table)


def test_ports_of_a_map_go_by_their_bare_numbers(tmp_path):
    theta, phi = range(0, 61, 10), range(-180, 181, 30)
    xyz = np.c_[np.vstack(PLANE), np.zeros(7)]
    path = write_hfss(tmp_path, far_fields(np.c_[theta], phi), theta, phi, xyz, names="1234567")
    found = mimoplace.read(path, tx="1-3", rx="7-4")
    assert found["rx"]["positions"] == pytest.approx(np.array(PLANE[1])[::-1] * MM)


def evaluated(tmp_path, layout, goal, *more):
    for name, content in (("layout.json", layout), ("goal.json", goal)):
        (tmp_path / name).write_text(json.dumps(content))
    words = ["evaluate", tmp_path / "layout.json", "--request", tmp_path / "goal.json", *more]
    return CliRunner().invoke(app, list(map(str, words)))


def test_the_command_judges_a_result_by_a_request_and_warns_of_the_order_of_pins(tmp_path):
    sides = coupled(ROWS)
    placed = {"unit": "mm", "coherence": 0.5, "virtual": []}
    for name, side, pins in zip(("tx", "rx"), sides, ([0, 1], [1, 0, 2, 3]), strict=True):
        placed[name] = {"positions": (side.xy * MM).tolist(), "routes": [{"chip": 0, "pin": n} for n in pins]}
    radar = {"unit": "mm", "frequency_hz": 77e9, "bandwidth_hz": 4e9, **LINEAR}
    radar["requirements"] = {"as_built.max_angle_error_deg": 0.001}
    beam = {"pattern": {"beamwidth_deg": [80, 26]}}
    (table := tmp_path / "chamber.csv").write_text(TABLE)
    goal = radar | {"tx": beam | {"count": 2}, "rx": beam, "runs": 2}

    done = evaluated(tmp_path, placed, goal, "--responses", table)
    whole = radar | {name: beam | {"positions": placed[name]["positions"]} for name in ("tx", "rx")}
    direct, result = mimoplace.evaluate(mimoplace.read(table, layout=whole)), json.loads(done.stdout)
    assert done.exit_code == 4
    assert result["metrics"]["ghost_db"] == pytest.approx(direct.metrics.ghost_db)
    assert result["unmet"][0]["value"] == pytest.approx(direct.as_built.max_angle_error_deg)
    assert [each[:6] for each in result["warnings"] if "that of the pins" in each] == ["The RX"]

    for wrong, said in (({"unit": "m"}, "is in mm"), ({"requirement": {}}, 'no field "requirement"')):
        assert said in str(evaluated(tmp_path, placed, goal | wrong).exception)
