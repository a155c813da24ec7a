// Searches all the results, by what the model heard in each.
import { byId, clock, element, isolated, tell } from "./dom.js";
import { jobs } from "./jobs.js";
import { ask } from "./server.js";

const MOST_HITS = 300;
let newest = null;

async function hitsIn(job, query) {
  const form = new FormData();
  form.append("query", query);
  form.append("file", new Blob([Uint8Array.from(atob(job.record.result.index), (char) => char.charCodeAt(0))]));
  const { hits, total } = await ask("v1/search", form);
  return { total, hits: hits.map((hit) => ({ ...hit, job })) };
}

function shown({ job, start, end, score, source, before, text, after }) {
  const place = `${isolated(job.record.path)} at ${clock(start)}`;
  const play = element("button", { type: "button", textContent: `▶ ${place}`, disabled: !job.play });
  play.onclick = () => job.play(start - 0.5, end + 0.5);
  const context = element("p", { dir: "auto", lang: "" });
  context.append(`${before} `, element("mark", { textContent: text || "…" }), ` ${after}`);
  const sureness = source === "transcript" ? "in your transcript" : `${Math.floor(100 * score)}% likely`;
  const item = element("li");
  item.append(play, ` ${sureness}`, context);
  return item;
}

byId("search").onsubmit = async (event) => {
  event.preventDefault();
  const own = (newest = {});
  const query = byId("query").value;
  const hits = [];
  let total = 0;
  byId("hits").replaceChildren();
  tell(byId("search-state"), "Searching.");
  for (const job of [...jobs].filter(({ record }) => record.result)) {
    const found = await hitsIn(job, query).catch((failure) => ({ failure }));
    if (own !== newest) return;
    if (found.failure) {
      const place = found.failure.code === "index" ? `${isolated(job.record.path)}: ` : "";
      return tell(byId("search-state"), place + found.failure.message, true);
    }
    hits.push(...found.hits);
    total += found.total;
  }
  const best = hits.sort((a, b) => b.score - a.score).slice(0, MOST_HITS);
  byId("hits").replaceChildren(...best.map(shown));
  const count = total > best.length ? `These are the best ${best.length} of ${total} hits.` : `Hits: ${total}.`;
  tell(byId("search-state"), total ? count : "No hit. For a part of a word, write -part, part- or -part-.");
};
