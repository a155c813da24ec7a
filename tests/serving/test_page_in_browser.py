import re
import shutil

import numpy as np
import pytest
import soundfile
import toy
from playwright.sync_api import expect, sync_playwright

import asrtk

CHROMIUM = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)


pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not installed")
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--mute-audio"]
expect.set_options(timeout=60_000)


@pytest.fixture
def open_page():
    """The page must raise no error, and ask for nothing from elsewhere."""
    faults = []
    with sync_playwright() as playwright:

        def start(url, flags=(), **options):
            page = playwright.chromium.launch(executable_path=CHROMIUM, args=[*QUIET, *flags]).new_page(**options)
            page.on("pageerror", lambda error: faults.append(error))
            page.on("request", lambda r: r.url.startswith((url, "blob:", "data:")) or faults.append(r.url))
            page.goto(url)
            return page

        yield start
    assert faults == []


def upload(name, content):
    return {"name": name, "mimeType": "application/octet-stream", "buffer": content}


def test_files_are_read_heard_and_downloaded_by_keyboard_on_a_phones_screen(serve, recipe, open_page):
    page = open_page(serve(asrtk.load(recipe.path / "exp/rnnt")), viewport={"width": 360, "height": 640})
    name = "<img src=x onerror=alert(1)>" + "long" * 20
    page.select_option("#speakers", "2")
    page.keyboard.press("Tab")
    with page.expect_file_chooser() as chooser:
        page.locator("#choose").press("Enter")
    chooser.value.set_files([upload(f"{name}.wav", toy.wav_of(["akm", "éш", "mak"])), upload("b.wav", b"no audio")])
    good, bad = page.locator("article").first, page.locator("article").last
    expect(good.locator(".word")).to_have_text([re.compile(word, re.I) for word in ("akm", "éш", "mak")])
    expect(good.locator("h3")).to_have_text(f"{name}.wav")
    expect(good.locator(".speaker").first).to_have_text("speaker1")
    expect(bad.locator(".outcome")).to_contain_text("not audio")
    assert page.evaluate("document.documentElement.scrollWidth") <= 360 and page.locator("img").count() == 0

    good.locator('.word[tabindex="0"]').press("ArrowRight")
    page.keyboard.press("Enter")
    expect(good.locator(".word[aria-current]")).to_have_text(re.compile("éш", re.I))
    expect(good.locator("audio")).to_have_js_property("paused", True)
    assert 0.3 < good.locator("audio").evaluate("audio => audio.currentTime / audio.duration") < 1
    for label, start in {"ELAN": "<?xml", "TextGrid": "File type", "SRT": "1\n00:", "Text": name}.items():
        with page.expect_download() as download:
            good.get_by_role("link", name=label, exact=True).press("Enter")
        assert download.value.path().read_text(encoding="utf-8").startswith(start)


def test_a_dropped_transcript_gets_times_and_stays_as_it_was_typed(serve, recipe, open_page):
    page, typed = open_page(serve(asrtk.load(recipe.path / "exp/rnnt"))), "א akm, éш <b>mak</b>!\nלא נאמר <i>כאן</i>"
    files = {"a.wav": [*toy.wav_of(["akm", "éш", "mak"])], "typed.txt": [*typed.encode()]}
    page.evaluate(
        """files => {
            const dataTransfer = new DataTransfer();
            for (const name in files) dataTransfer.items.add(new File([new Uint8Array(files[name])], name));
            document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true, cancelable: true }));
        }""",
        files,
    )
    expect(page.locator(".phrases p")).to_have_text(typed.split("\n")[:1])
    expect(page.locator(".phrases p")).to_have_css("direction", "rtl")
    expect(page.locator("details p")).to_have_text(typed.split("\n")[1:])


@pytest.mark.parametrize("streams", [True, False])
def test_words_appear_from_a_fake_microphone(serve, recogniser, recipe, open_page, tmp_path, streams):
    rng = np.random.default_rng(0)
    quiet = rng.normal(0, 0.003, 2 * toy.RATE)
    soundfile.write(tmp_path / "a.wav", np.concatenate([quiet, toy.speak(["akm", "éш"], 1.0, rng)[0], quiet]), toy.RATE)
    flags = ["--use-fake-ui-for-media-stream", "--use-fake-device-for-media-stream"]
    url = serve(recogniser if streams else asrtk.load(recipe.path / "exp/rnnt"), token="key")
    page = open_page(url, [*flags, f"--use-file-for-fake-audio-capture={tmp_path / 'a.wav'}"])
    page.click("#toggle")
    expect(page.locator("#status")).to_contain_text("token")
    page.goto(f"{url}/?token=key")
    page.click("#toggle")
    expect(page.locator("#text")).to_contain_text("akm éш")  # the file plays in a loop
    page.click("#toggle")
    expect(page.locator("#status")).to_have_text("Stopped.")
