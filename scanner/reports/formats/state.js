// What the reader has chosen, and the helpers that the other scripts share.

// Kept with the browser's history, so that Back and Reload show the page as it was left.
const chosen = history.state ?? {};

function remember(id, value) {
  if (id) chosen[id] = value;
  try {
    history.replaceState(chosen, "");
  } catch {
    // A sandboxed frame has no history of its own, and Safari limits how often it may change.
  }
}

const isPrinting = () => document.documentElement.classList.contains("printing");
const described = (element) => JSON.parse(element.querySelector("script").textContent);
const counted = (count) => count.toLocaleString("en-US");

// Children that are strings become text, never markup.
function make(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

async function readColumns() {
  const { type, textContent } = document.getElementById("page.columns");
  if (type === "application/json") return JSON.parse(textContent);
  const binary = atob(textContent);
  const bytes = new Uint8Array(binary.length);
  for (let place = 0; place < bytes.length; place++) bytes[place] = binary.charCodeAt(place);
  return new Response(new Response(bytes).body.pipeThrough(new DecompressionStream("gzip"))).json();
}
