"""Uses report pages in headless Chromium as a reader would. `.ci/browser` runs this."""

import math
import re
import shutil
import subprocess
import sys
import tempfile
import time
import unittest
from collections.abc import Callable
from pathlib import Path

from playwright.sync_api import Locator, expect, sync_playwright

ROOT = Path(__file__).resolve().parents[3]
SCREENSHOTS = ROOT / "target" / "browser"
WAVELAX, *LARGE_DECKS = (Path(argument).resolve() for argument in sys.argv[1:])

PREFIXES = {"f": 1e-15, "p": 1e-12, "n": 1e-9, "µ": 1e-6, "m": 1e-3, "": 1.0}
RC = """rc
v1 in 0 1
r1 in out 1k
c1 out 0 1n
.ic v(out)=0
.tran 10n 5u
.measure tran half when v(out)=0.5
.measure tran never when v(out)=2
"""
PAIR = "pair\ni1 0 a pwl(0 0 1n 1m)\nra a 0 1k\nrb b 0 1k\n.tran 0.1n 5n\n"


def amounts(place: Locator, unit: str) -> list[float]:
    """The numbers with this unit in an element's text."""
    found = re.findall(rf"(-?[\d.]+) ([fpnµm]?){unit}\b", place.inner_text())
    return [float(number) * PREFIXES[prefix] for number, prefix in found]


class PageTest(unittest.TestCase):
    @classmethod
    def setUpClass(cls) -> None:
        playwright = sync_playwright().start()
        cls.addClassCleanup(playwright.stop)
        cls.browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        cls.addClassCleanup(cls.browser.close)
        SCREENSHOTS.mkdir(parents=True, exist_ok=True)

    def setUp(self) -> None:
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        self.page = self.browser.new_page(viewport={"width": 1280, "height": 900}, offline=True)
        self.addCleanup(self.page.close)
        self.faults: list[str] = []
        self.page.on("pageerror", lambda error: self.faults.append(str(error)))
        self.page.on("console", lambda message: self.faults.append(message.text))
        self.page.on("request", lambda request: self.note_request(request.url))

    def note_request(self, url: str) -> None:
        if not url.endswith(".html"):
            self.faults.append(f"the page asked for {url}")

    def tearDown(self) -> None:
        name = self.id().rsplit(".test_")[-1]
        self.page.screenshot(path=SCREENSHOTS / f"{name}.png", full_page=True)
        self.assertEqual(self.faults, [])

    def open(self, deck: str | Path, command: str = "report", code: int = 0) -> tuple[float, float]:
        """Writes and opens a page. Returns its megabytes, and the seconds until it is painted."""
        if isinstance(deck, str):
            (self.folder / "deck.cir").write_text(deck)
            deck = self.folder / "deck.cir"
        arguments = [WAVELAX, *command.split(), deck, "-o", self.folder / "page.html"]
        run = subprocess.run(arguments, capture_output=True, text=True, check=False)
        self.assertEqual(run.returncode, code, run.stderr)
        path = self.folder / ("page.partial.html" if code else "page.html")
        began = time.monotonic()
        self.page.goto(path.as_uri())
        self.page.evaluate("new Promise(done => requestAnimationFrame(() => setTimeout(done)))")
        return path.stat().st_size / 1e6, time.monotonic() - began

    def point(self, canvas: Locator, share: float) -> None:
        """Moves the pointer so far across a canvas."""
        canvas.scroll_into_view_if_needed()
        box = canvas.bounding_box()
        self.page.mouse.move(box["x"] + share * box["width"], box["y"] + box["height"] / 2)

    def plot_only(self, name: str) -> Locator:
        self.page.get_by_role("button", name="Clear").click()
        self.page.get_by_label("Search signals").fill(name)
        self.page.keyboard.press("Enter")
        expect(self.page.locator("#waveforms canvas")).to_have_count(1)
        return self.page.locator("#waveforms canvas")

    def test_bode_plot(self) -> None:
        self.open("rc\nv1 in 0 ac 1\nr1 in out 1\nc1 out 0 1m\n.ac dec 20 1 990\n")
        expected: dict[str, tuple[str, Callable[[float], float]]] = {
            "db": ("dB", lambda x: -10 * math.log10(1 + x * x)),
            "phase": ("°", lambda x: -math.degrees(math.atan(x))),
        }
        for form, (unit, closed_form) in expected.items():
            self.point(self.plot_only(f"{form}(v(out))"), 0.75)
            hertz = amounts(self.page.locator("#waveforms .readout"), "Hz")[2]
            self.assertTrue(100 < hertz < 300)
            shown = self.page.locator("#waveforms .legend").inner_text().split("= ")[1]
            self.assertAlmostEqual(
                float(shown.removesuffix(unit)), closed_form(2e-3 * math.pi * hertz), delta=0.1
            )

    def test_cursor(self) -> None:
        self.open(RC)
        canvas = self.plot_only("out")
        expect(self.page.locator(".signals label")).to_have_text(["v(out)"])
        seen = []
        for share in (0.1, 0.3, 0.6):
            self.point(canvas, share)
            seen.append(amounts(self.page.locator("#waveforms .readout"), "s")[2])
            (volts,) = amounts(self.page.locator("#waveforms .legend"), "V")
            self.assertAlmostEqual(volts, 1 - math.exp(-seen[-1] / 1e-6), delta=5e-3)
        self.assertTrue(0 < seen[0] < seen[1] < seen[2] < 5e-6)

        # At 1 µs the curve is at 63% of its height; the frame takes a little room around it.
        height = canvas.evaluate(
            """canvas => {
                const x = 76 + 0.2 * (canvas.width - 100);
                const { data } = canvas.getContext("2d").getImageData(x, 0, 1, canvas.height);
                const blue = data.findIndex((red, k) => k % 4 == 0 && data[k + 2] - red > 100);
                return 1 - blue / 4 / canvas.height;
            }"""
        )
        self.assertAlmostEqual(height, 0.63, delta=0.04)

    def test_zoom(self) -> None:
        self.open(RC)
        canvas, readout = self.plot_only("out"), self.page.locator("#waveforms .readout")
        ends = []
        for share, act in ((0.3, self.page.mouse.down), (0.5, self.page.mouse.up)):
            self.point(canvas, share)
            ends.append(amounts(readout, "s")[2])
            act()
        for shown, wanted in zip(amounts(readout, "s"), ends, strict=False):
            self.assertAlmostEqual(shown, wanted, delta=2e-9)
        self.page.keyboard.down("Shift")
        self.page.mouse.down()
        self.point(canvas, 0.2)
        self.page.mouse.up()
        self.page.keyboard.up("Shift")
        start, end = amounts(readout, "s")[:2]
        self.assertGreater(start, ends[0] + 1e-7)
        self.assertAlmostEqual(end - start, ends[1] - ends[0], delta=4e-9)
        canvas.dblclick()
        expect(readout).to_contain_text("0 s to 5 µs")

    def test_measurements(self) -> None:
        self.open(RC)
        cells = self.page.locator("#measurements td").all_inner_texts()
        self.assertAlmostEqual(float(cells[1]), 1e-6 * math.log(2), delta=7e-9)
        self.assertEqual((cells[0], cells[3], cells[4][:6]), ("half", "never", "failed"))

    def test_sweeps_and_operating_point(self) -> None:
        sources = "sum\nv1 a 0 1\nv2 b 0 2\nr1 a mid 1k\nr2 b mid 1k\n"
        self.open(sources + ".op\n.dc v1 4 0 -0.5 v2 0 2 1\n")
        self.point(self.plot_only("mid"), 0.4)
        swept = amounts(self.page.locator("#waveforms .readout"), "V")[2]
        passes = amounts(self.page.locator("#waveforms .legend"), "V")
        for found, other in zip(passes, (0, 1, 2), strict=True):
            self.assertAlmostEqual(found, (swept + other) / 2, delta=2e-3)
        option = self.page.locator("option", has_text="Operating point").inner_text()
        self.page.get_by_label("Analysis").select_option(option)
        self.assertEqual(amounts(self.page.locator("tr", has_text="v(mid)"), "V"), [1.5])

    def test_names_stay_text(self) -> None:
        title, node = "</script><b>bold</b> <!-- &amp; \"'", "<b>n</b>&lt"
        cards = f"rc a {node} 1k\ncc {node} 0 1p\nrd {node} b 1k\n"
        self.open(title + PAIR.removeprefix("pair") + cards, "report --partition node")
        self.assertEqual(self.page.locator("h1").inner_text(), title)
        self.plot_only(node)
        expect(self.page.locator("#waveforms .legend")).to_have_text(f"v({node})")
        self.page.get_by_label("Find a node").fill(node)
        expect(self.page.locator(".detail")).to_contain_text(f"v({node})")
        expect(self.page.locator("b")).to_have_count(0)

    def test_convergence(self) -> None:
        """Each of two nodes passes on half of the other's error."""
        self.open(PAIR + "rc a b 1k\n", "report --partition node --method jacobi")
        expect(self.page.locator("#verdict .good")).to_contain_text("(4.19) hold")
        expect(self.page.locator("#verdict")).to_contain_text("k2 = 0.5,")
        self.point(self.page.locator("#convergence canvas").first, 0.15)
        text = self.page.locator("#convergence .readout").inner_text()
        predicted, observed = re.search(r"predicted rate (.*), observed (.*)", text).groups()
        self.assertAlmostEqual(float(observed), 0.5, delta=0.05)
        self.assertTrue(0.5 <= float(predicted) < 1)
        decisions = self.page.locator("#verdict table").last
        expect(decisions).to_contain_text("2 subsystems cutthe partition was given")

    def test_divergence(self) -> None:
        deck = PAIR + "ga 0 a b 0 2m\ngb 0 b a 0 2m\n"
        self.open(deck, "report --partition node --method jacobi", code=1)
        expect(self.page.locator("header .bad")).to_contain_text("ended early")
        expect(self.page.locator("#verdict .bad")).to_contain_text(re.compile(r"fail at v\([ab]\)"))
        expect(self.page.locator("#verdict table").first).to_contain_text("ga")

    def test_comparison(self) -> None:
        self.open(PAIR + "ca a 0 1p\ncb b 0 1p\ncc a b 3p\n", "partition --compare")
        row = self.page.locator("#comparison tr", has_text=re.compile("^nodejacobiok"))
        expect(row.get_by_text("holds")).to_have_attribute("title", re.compile("l1 = 0.75,"))
        self.point(self.page.locator("#rates canvas"), 0.5)
        expect(self.page.locator("#rates .readout")).to_contain_text("deck.cir")

    def test_comparison_of_two_decks(self) -> None:
        other = ROOT / "netlists" / "adder.cir"
        self.open(
            PAIR + "ca a 0 1p\ncb b 0 1p\nrc a b 1k\n", f"partition {other} --compare --repeat 2"
        )
        expect(self.page.locator("#comparison table")).to_have_count(2)
        expect(self.page.locator("#comparison h3").first).to_contain_text("adder.cir")
        expect(self.page.locator("#rates .note")).to_contain_text(re.compile(r"in \d+ of \d+ runs"))

    def test_adder(self) -> None:
        self.open(ROOT / "netlists" / "adder.cir", "report --partition channel")
        expect(self.page.locator("#partition svg g")).to_have_count(8 * 9)
        self.page.get_by_label("Find a node").fill("s3")
        drivers = self.page.locator(".thirds > div").first.get_by_role("button")
        self.assertEqual(sorted(drivers.all_inner_texts()), ["x3.n5", "x3.n6"])
        self.page.locator(".detail").get_by_role("button", name="v(s3)").click()
        self.point(self.page.locator("#activity canvas"), 0.5)
        expect(self.page.locator("#activity .readout")).to_contain_text("steps from")

    def test_thousands_of_subsystems(self) -> None:
        cards = ["chains", ".tran 0.1n 20n"]
        for chain in range(100):
            cards.append(f"v{chain} n{chain}_0 0 pulse(0 1 {1 + 0.1 * chain:.1f}n 0.2n 0.2n 3n 1)")
            for stage in range(1, 31):
                node, before = f"n{chain}_{stage}", f"n{chain}_{stage - 1}"
                cards += [f"g{node} 0 {node} {before} 0 1m", f"r{node} {node} 0 1k"]
                cards.append(f"c{node} {node} 0 0.1p")
        megabytes, _ = self.open("\n".join(cards) + "\n", "report --partition node")
        self.assertLess(megabytes, 10)
        boxes = self.page.locator("#partition svg g")
        labels = boxes.locator("text").all_text_contents()
        self.assertLess(len(labels), 130)
        self.assertEqual(sum(int(label.removeprefix("× ")) for label in labels), 3000)
        boxes.first.click()
        expect(boxes).to_have_count(int(labels[0].removeprefix("× ")))
        self.page.get_by_role("button", name="Back").click()
        expect(boxes).to_have_count(len(labels))
        self.point(self.plot_only("n0_2"), 0.2)
        self.assertAlmostEqual(amounts(self.page.locator(".legend").first, "V")[0], 1, delta=0.01)

    @unittest.skipUnless(LARGE_DECKS, "no deck was named")
    def test_named_decks(self) -> None:
        for deck in LARGE_DECKS:
            megabytes, seconds = self.open(deck)
            print(f"\n{deck.name}: {megabytes:.2f} MB, opens in {seconds:.2f} s", flush=True)
            expect(self.page.locator("#waveforms canvas").first).to_be_visible()
            self.assertLess(megabytes, 10)
            self.assertLess(seconds, 2)


if __name__ == "__main__":
    unittest.main(argv=sys.argv[:1])
