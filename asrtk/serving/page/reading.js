// A finished transcript, which follows its recording as that plays.
const BEFORE = 0.1; // seconds of a word's surroundings that are played with it
const AFTER = 0.15;

const element = (tag, properties) => Object.assign(document.createElement(tag), properties);

export function showResult(panel, result, recording) {
  const [audio, phrases, details] = ["audio", ".phrases", "details"].map((name) => panel.querySelector(name));
  for (const { label, name, content } of result.downloads) {
    const href = URL.createObjectURL(new Blob([content], { type: "application/octet-stream" }));
    panel.querySelector(".downloads").append(element("a", { href, download: name, textContent: label }));
  }
  const words = write(result.phrases, phrases);
  for (const line of result.unplaced) details.append(element("p", { dir: "auto", lang: "", textContent: line }));
  details.hidden = !result.unplaced.length;
  audio.onerror = () => {
    audio.replaceWith(element("p", { textContent: "This browser cannot play that format. The text is not affected." }));
  };
  audio.src = URL.createObjectURL(recording);
  panel.hidden = false;
  if (words.length) follow(audio, phrases, words);
}

// Gives each word's element and times. What stands between the words stays as it was typed.
function write(phrases, box) {
  const found = [];
  let speaker = "";
  for (const phrase of phrases) {
    if (phrase.speaker !== speaker) {
      speaker = phrase.speaker;
      box.append(element("div", { className: "speaker", dir: "auto", textContent: speaker }));
    }
    const line = box.appendChild(element("p", { dir: "auto" }));
    let rest = phrase.text;
    for (const [text, start, end, isDoubtful] of phrase.words) {
      const place = rest.indexOf(text);
      const span = element("span", { className: "word", role: "button", tabIndex: -1, textContent: text });
      if (isDoubtful) Object.assign(span, { className: "word doubtful", title: "Doubtful" });
      line.append(place < 0 ? " " : rest.slice(0, place), span);
      rest = place < 0 ? rest : rest.slice(place + text.length);
      found.push({ span, start, end });
    }
    line.append(rest);
  }
  return found;
}

function follow(audio, box, words) {
  const places = new Map(words.map(({ span }, place) => [span, place]));
  let [focused, current, stopAt] = [words[0].span, null, Infinity];
  focused.tabIndex = 0; // the whole text is one stop for Tab

  function focus(span) {
    [focused.tabIndex, span.tabIndex, focused] = [-1, 0, span];
    span.focus();
  }

  // While the recording plays, it goes on from that word. Otherwise only the word is heard.
  function play({ span, start, end }) {
    focus(span);
    stopAt = audio.paused || stopAt < Infinity ? end + AFTER : Infinity;
    audio.currentTime = Math.max(0, start - BEFORE);
    audio.play().catch(() => {});
  }

  function mark() {
    if (audio.currentTime >= stopAt) audio.pause();
    const word = stopAt < Infinity ? focused : words.findLast(({ start }) => start <= audio.currentTime + BEFORE)?.span;
    if (word && word !== current) {
      current?.removeAttribute("aria-current");
      (current = word).setAttribute("aria-current", "true");
      const top = word.offsetTop - box.scrollTop;
      if (top < 0 || top > box.clientHeight - 2 * word.offsetHeight) box.scrollTop = word.offsetTop - box.clientHeight / 3;
    }
    if (!audio.paused) requestAnimationFrame(mark);
  }

  audio.onplay = mark;
  audio.onseeked = () => void (audio.paused && mark());
  audio.onpause = () => void (stopAt = Infinity);
  box.onclick = ({ target }) => void (places.has(target) && play(words[places.get(target)]));
  box.onkeydown = (event) => {
    if (!places.has(event.target)) return;
    const [place, line] = [places.get(event.target), event.target.parentElement];
    const ahead = getComputedStyle(line).direction === "rtl" ? -1 : 1;
    const firstOf = (word) => word?.span.parentElement.firstElementChild;
    const next = {
      ArrowRight: words[place + ahead]?.span,
      ArrowLeft: words[place - ahead]?.span,
      ArrowDown: words[places.get(line.lastElementChild) + 1]?.span,
      ArrowUp: firstOf(words[places.get(line.firstElementChild) - 1]),
    }[event.key];
    if (next) focus(next);
    else if (event.key === "Enter" || event.key === " ") play(words[place]);
    else return;
    event.preventDefault();
  };
}
