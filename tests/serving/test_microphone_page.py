import shutil

import numpy as np
import pytest
import soundfile
import toy
from playwright.sync_api import expect, sync_playwright

CHROMIUM = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)


@pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not installed")
def test_words_appear_from_a_fake_microphone(serve, tmp_path):
    rng = np.random.default_rng(0)
    quiet = rng.normal(0, 0.003, 2 * toy.RATE)
    soundfile.write(tmp_path / "a.wav", np.concatenate([quiet, toy.speak(["akm", "éш"], 1.0, rng)[0], quiet]), toy.RATE)
    flags = ["--use-fake-ui-for-media-stream", "--use-fake-device-for-media-stream"]
    url, errors = serve(token="key"), []
    with sync_playwright() as playwright:
        flags.append(f"--use-file-for-fake-audio-capture={tmp_path / 'a.wav'}")
        page = playwright.chromium.launch(executable_path=CHROMIUM, args=flags).new_page()
        page.on("pageerror", lambda error: errors.append(error))
        page.goto(url)
        page.click("button")
        expect(page.locator("#status")).to_contain_text("token", timeout=30_000)
        page.goto(f"{url}/?token=key")
        page.click("button")
        expect(page.locator("#text")).to_contain_text("akm éш", timeout=60_000)  # the file plays in a loop
        page.screenshot(path=tmp_path / "page.png")
        page.click("button")
        expect(page.locator("#status")).to_have_text("Stopped.", timeout=30_000)
    assert errors == []
