// A finished transcript, which follows its recording as that plays.
import { clock, element } from "./dom.js";

const BEFORE = 0.1; // seconds of a word's surroundings that are played with it
const AFTER = 0.15;
const SCROLL_MS = 1500; // after a scroll, in which the text stays where it is
const MARKS = { "doubtful": "Doubtful", "other-language": "Another language", "overlap": "Said over another speaker" };

// Returns a function that plays a stretch, if there is a sound.
export function showResult(panel, phrases, sound) {
  const audio = panel.querySelector("audio");
  const box = panel.querySelector(".phrases");
  const words = write(phrases, box);
  const withoutAudio = (reason) => audio.replaceWith(element("p", { textContent: reason }));
  panel.hidden = !phrases.length;
  if (!sound) {
    withoutAudio("The sound could not be kept. Add the recording again to hear it.");
    return null;
  }
  audio.onerror = () => withoutAudio("This browser cannot play that recording. The text is not affected.");
  audio.src = URL.createObjectURL(sound);
  return words.length ? follow(audio, box, words) : null;
}

// Gives each word's element and times. What stands between the words stays as it was typed.
function write(phrases, box) {
  const found = [];
  let speaker = "";
  for (const phrase of phrases) {
    if (phrase.speaker !== speaker && phrase.words.length) {
      speaker = phrase.speaker;
      box.append(element("div", { className: "speaker", dir: "auto", textContent: speaker }));
    }
    const row = box.appendChild(element("div", { className: phrase.words.length ? "row" : "row not-found" }));
    const place = phrase.words.length ? clock(phrase.start) : "not found";
    row.append(element("time", { lang: "en", textContent: place + (phrase.unchecked ? " unchecked" : "") }));
    const line = row.appendChild(element("p", { dir: "auto" }));
    let rest = phrase.text;
    for (const [text, start, end, mark] of phrase.words) {
      const offset = rest.indexOf(text);
      const span = element("span", { className: `word ${mark}`, role: "button", tabIndex: -1, textContent: text });
      if (mark) span.title = MARKS[mark];
      line.append(offset < 0 ? " " : rest.slice(0, offset), span);
      rest = offset < 0 ? rest : rest.slice(offset + text.length);
      found.push({ span, start, end });
    }
    line.append(rest);
    for (const textContent of phrase.translations) {
      row.append(element("div", { className: "translation", dir: "auto", textContent }));
    }
  }
  return found;
}

function follow(audio, box, words) {
  const places = new Map(words.map(({ span }, place) => [span, place]));
  let focused = words[0].span;
  let current = null;
  let stopAt = Infinity;
  let single = null; // the word that is played alone
  focused.tabIndex = 0; // the whole text is one stop for Tab

  function focus(span) {
    focused.tabIndex = -1;
    span.tabIndex = 0;
    (focused = span).focus();
  }

  function playStretch(start, end, span = null) {
    stopAt = end;
    single = span;
    audio.currentTime = Math.max(0, start);
    audio.play().catch(() => {});
  }

  // While the recording plays, it goes on from that word. Otherwise only the word is heard.
  function play({ span, start, end }) {
    focus(span);
    if (audio.paused || stopAt < Infinity) playStretch(start - BEFORE, end + AFTER, span);
    else playStretch(start - BEFORE, Infinity);
  }

  function isInView(span) {
    const top = span.offsetTop - box.scrollTop;
    return top > -span.offsetHeight && top < box.clientHeight;
  }

  // The text follows the sound only while the last word is in view, so she can scroll away from it.
  function mark(hasJumped) {
    if (audio.currentTime >= stopAt) audio.pause();
    const word = single ?? words.findLast(({ start }) => start <= audio.currentTime + BEFORE)?.span;
    if (!word || word === current) return;
    const follows = hasJumped || !current || isInView(current);
    current?.removeAttribute("aria-current");
    (current = word).setAttribute("aria-current", "true");
    const top = word.offsetTop - box.scrollTop;
    const isLow = top > box.clientHeight - 2 * word.offsetHeight;
    if (follows && performance.now() > scrolledAt + SCROLL_MS && (isLow || (hasJumped && top < 0))) {
      box.scrollTop = word.offsetTop - box.clientHeight / 3;
    }
  }

  function markEachFrame() {
    mark(false);
    if (!audio.paused) requestAnimationFrame(markEachFrame);
  }

  let scrolledAt = -Infinity;
  box.onscroll = () => void (scrolledAt = performance.now());
  audio.onplay = markEachFrame;
  audio.onseeking = () => mark(true);
  audio.onpause = () => {
    stopAt = Infinity;
    single = null;
  };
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
  return playStretch;
}
