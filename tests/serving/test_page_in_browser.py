import io
import re
import shutil
import zipfile

import numpy as np
import pytest
import soundfile
import toy
from playwright.sync_api import expect, sync_playwright
from toy import long_wav

import asrtk
from asrtk.serving.results import Job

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
            page.on("dialog", lambda dialog: dialog.accept())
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
    expect(page.locator(".phrases p")).to_have_text(typed.split("\n"))
    expect(page.locator(".phrases p").first).to_have_css("direction", "rtl")
    expect(page.locator(".phrases time")).to_have_text(["0:00", "not found"])


@pytest.fixture
def model(recipe):
    return asrtk.load(recipe.path / "exp/rnnt")


def downloaded(page, control):
    with page.expect_download() as download:
        control.click()
    return download.value.path().read_bytes()


def test_a_folders_results_are_searched_downloaded_and_kept_until_they_are_removed(serve, model, open_page, tmp_path):
    files = {
        "a.wav": toy.wav_of(["akm", "éш"]),
        "é/b.wav": toy.wav_of(["mak", "akm", "éka"]),
        "é/b.txt": b"Mak akm eka",
    }
    for name, content in (files | {".DS_Store": b"", "photo.jpg": b""}).items():
        (tmp_path / "field" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "field" / name).write_bytes(content)
    page = open_page(serve(model))
    page.check("#phones")
    session = page.context.new_cdp_session(page)
    for kind in ("dragEnter", "drop"):
        data = {"items": [], "files": [str(tmp_path / "field")], "dragOperationsMask": 1}
        session.send("Input.dispatchDragEvent", {"type": kind, "x": 200, "y": 200, "data": data})
    expect(page.locator(".outcome")).to_have_text(["Done.", "Done."])
    expect(page.locator("#notice")).to_contain_text("1 of the files")
    shutil.rmtree(tmp_path / "field")

    page.reload()
    expect(page.locator("h3")).to_have_text(["field/a.wav", "field/é/b.wav + b.txt"])
    with zipfile.ZipFile(io.BytesIO(downloaded(page, page.locator("#download-all")))) as archive:
        assert archive.testzip() is None and len(archive.namelist()) == 8
        assert all(b'"phones"' in archive.read(f"field/{name}.TextGrid") for name in ("a", "é/b.asrtk"))
    page.fill("#query", "AKM")
    page.keyboard.press("Enter")
    hits = page.locator("#hits li")
    expect(hits).to_contain_text(["in your transcript", "% likely"])
    first, second = page.locator("audio").all()
    first.evaluate("audio => { audio.loop = true; return audio.play() }")
    hits.first.get_by_role("button").click()
    expect(first).to_have_js_property("paused", True)
    page.wait_for_function("audio => audio.played.length", arg=second.element_handle())

    page.locator(".remove").first.click()
    expect(page.locator("article")).to_have_count(1)
    page.reload()
    expect(page.locator("h3")).to_have_text(["field/é/b.wav + b.txt"])


def test_each_failure_has_its_own_message_and_a_step_that_works(serve, model, open_page, tmp_path, monkeypatch, caplog):
    page = open_page(serve(model, token="kéy", upload_mb=1))
    outcome = page.locator(".outcome").last
    (sound := tmp_path / "a.wav").write_bytes(toy.wav_of(["akm", "шak", "mak"]))

    def fails(cause, *files):
        page.set_input_files("#files", [*files]) if files else page.locator(".retry").last.click()
        expect(outcome).to_contain_text(cause)
        expect(outcome).to_have_class("outcome error")

    fails("The token is missing", sound)
    page.fill("#token", "kéy")
    page.route("**/v1/*", lambda route: route.abort())
    fails("cannot be reached")
    page.unroute("**/v1/*")
    page.route("**/v1/drafts*", lambda route: route.abort())
    fails("connection was lost")
    page.unroute("**/v1/drafts*")
    with monkeypatch.context() as patch:
        patch.setattr(Job, "result", lambda _: 1 / 0)
        fails("The server failed")
    caplog.clear()
    sound.write_bytes(toy.wav_of(["akm", "шak", "mak", "ak"]))
    fails("has been changed")
    fails("over the limit of 1 MB", upload("big.wav", bytes(1_100_000)))

    page.set_input_files("#files", sound)
    expect(outcome).to_have_text("Done.")
    fails("Choose the script", upload("a (1).txt", "Akm шak mak ak".encode("cp1251")))  # after its recording
    assert "--" not in outcome.inner_text()
    page.locator(".choice").last.select_option("windows-1251")
    page.select_option("#speakers", "2")
    page.locator(".retry").last.click()
    expect(page.locator("article").last.locator(".phrases")).to_contain_text("speaker1")
    expect(page.locator(".phrases p").last).to_have_text("Akm шak mak ak")
    expect(outcome).to_have_class("outcome")


def test_the_text_stays_where_she_has_scrolled_it(serve, model, open_page):
    page = open_page(serve(model), viewport={"width": 360, "height": 400})
    page.set_input_files("#files", upload("a.wav", long_wav(25)))
    box, audio = page.locator(".phrases"), page.locator("audio")
    expect(page.locator(".outcome")).to_have_text("Done.")
    audio.evaluate("audio => { audio.currentTime = audio.duration / 2; return audio.play() }")
    page.wait_for_function("box => box.scrollTop > 100", arg=box.element_handle())
    box.evaluate("box => box.scrollTop = 0")
    later = audio.evaluate("audio => audio.currentTime") + 3
    page.wait_for_function(f"audio => audio.currentTime > {later}", arg=audio.element_handle())
    assert box.evaluate("box => box.scrollTop") == 0


@pytest.fixture
def dictating(open_page, tmp_path):
    """Opens a page with a fake microphone, whose file plays in a loop, and starts it."""
    rng = np.random.default_rng(0)
    quiet = rng.normal(0, 0.003, toy.RATE)
    soundfile.write(tmp_path / "a.wav", np.concatenate([quiet, toy.speak(["akm", "éш"], 1.0, rng)[0], quiet]), toy.RATE)
    flags = ["--use-fake-ui-for-media-stream", "--use-fake-device-for-media-stream"]
    flags.append(f"--use-file-for-fake-audio-capture={tmp_path / 'a.wav'}")

    def start(url, prepare=lambda page: None):
        page = open_page(url, flags, viewport={"width": 360, "height": 400})
        page.add_init_script(
            """const original = navigator.mediaDevices.getUserMedia.bind(navigator.mediaDevices);
            navigator.mediaDevices.getUserMedia = async (kind) => (window.granted = await original(kind));"""
        )
        prepare(page)
        page.reload()
        page.locator("#toggle").press("Enter")
        return page

    return start


def assert_is_a_result(page):
    expect(page.locator(".phrases")).to_contain_text(re.compile("Akm éш"))
    sound = soundfile.info(io.BytesIO(downloaded(page, page.get_by_role("link", name="Sound"))))
    assert sound.duration > 1.5 and page.get_by_role("link", name="ELAN").is_visible()


@pytest.mark.parametrize("streams", [True, False])
def test_a_dictation_is_shown_live_and_becomes_a_result(serve, recogniser, model, dictating, streams):
    page = dictating(serve(recogniser if streams else model, token="key"))
    expect(page.locator("#status")).to_contain_text("token")
    assert page.evaluate("window.granted") is None
    page.fill("#token", "key")
    page.locator("#toggle").press("Enter")
    expect(page.locator("#text")).to_contain_text("akm éш")
    page.evaluate("scrollTo(0, document.body.scrollHeight)")
    expect(page.locator("#toggle")).to_be_in_viewport()
    page.keyboard.press("Enter")  # it has kept the focus
    expect(page.locator("#status")).to_contain_text("Stopped.")
    assert_is_a_result(page)
    page.reload()
    assert_is_a_result(page)


@pytest.mark.parametrize("mishap", ["reload", "server stops", "server hangs", "unplugged"])
def test_no_mishap_loses_a_dictation(serve, model, dictating, mishap):
    sockets = []

    def intercept(page):
        page.clock.install()
        page.route_web_socket(re.compile("^ws"), sockets.append)  # which never answers

    page = dictating(serve(model), intercept)
    expect(page.locator("#status")).to_have_text("Listening.")
    heard = []
    sockets[0].on_message(heard.append)
    while len(heard) < 28:
        page.wait_for_timeout(100)
    if mishap == "reload":
        page.reload()
    elif mishap == "server stops":
        sockets[0].close(code=1001)
    elif mishap == "server hangs":
        page.clock.fast_forward(25_000)
    else:
        page.evaluate("granted.getTracks()[0].dispatchEvent(new Event('ended'))")
    said = {"reload": "To dictate", "server stops": "was lost", "server hangs": "stopped answering"}
    expect(page.locator("#status")).to_contain_text(said.get(mishap, "unplugged"))
    assert page.evaluate("!window.granted?.active")
    if mishap != "unplugged":
        page.locator(".retry").click()
    assert_is_a_result(page)


def test_the_reports_fit_a_phone_sort_the_worst_first_and_miss_their_clips(recipe, open_page, tmp_path):
    shutil.copytree(recipe.path / "exp/rnnt/decode_test", tmp_path / "whole")
    page = open_page(f"{tmp_path.as_uri()}/", viewport={"width": 360, "height": 640})
    page.goto((tmp_path / "whole/report.html").as_uri())
    page.get_by_role("button", name="Words").click()
    lengths = [int(text) for text in page.locator('td[data-heading="Words"]').all_text_contents()]
    assert lengths == sorted(lengths, reverse=True) != sorted(lengths)
    page.locator("a.play").first.click()
    page.wait_for_function("() => player.played.length")
    assert page.locator("#problem").is_hidden() and page.evaluate("document.documentElement.scrollWidth") <= 360
    page.goto(shutil.copy(tmp_path / "whole/report.html", tmp_path / "alone.html").as_uri())
    expect(page.locator("#problem")).to_contain_text("The audio is missing")
    page.goto(shutil.copy(recipe.path / "exp/corpus_report.html", tmp_path / "corpus.html").as_uri())
    assert page.locator(".bars").count() == 3 and page.evaluate("document.documentElement.scrollWidth") <= 360
