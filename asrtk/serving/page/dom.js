export const byId = (id) => document.getElementById(id);
export const element = (tag, properties) => Object.assign(document.createElement(tag), properties);

// Keeps a name in another script from reordering the sentence around it.
export const isolated = (name) => `\u2068${name}\u2069`;

export function clock(seconds) {
  const two = (number) => String(Math.floor(number)).padStart(2, "0");
  const minutes = Math.floor(seconds / 60);
  return `${minutes >= 60 ? `${Math.floor(minutes / 60)}:${two(minutes % 60)}` : minutes}:${two(seconds % 60)}`;
}

export function tell(paragraph, text, isError = false) {
  paragraph.textContent = text;
  paragraph.classList.toggle("error", isError);
}

export function downloadLink(label, name, content) {
  const href = URL.createObjectURL(new Blob([content], { type: "application/octet-stream" }));
  return element("a", { href, download: name, textContent: label });
}
