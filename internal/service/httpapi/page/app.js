// Chooses the view from the address, and asks for a token.

import { get, session, Unauthorised } from "./api.js";
import { card, el, notice } from "./dom.js";
import { overview } from "./overview.js";
import { packageView } from "./package.js";
import { search } from "./search.js";

const main = document.querySelector("main");
const leave = document.getElementById("leave");
let shown = 0; // counts the views, so that a slow one does not replace a later one

function signIn() {
  const field = el("input", { type: "password", id: "token", autocomplete: "off", required: "", "aria-label": "Token", placeholder: "Token" });
  const submit = (event) => {
    event.preventDefault();
    session.token = field.value.trim();
    show();
  };
  return el("div", { class: "narrow" }, card("Sign in",
    el("p", {}, "Run ", el("code", {}, "reprise token"), " on the archive's machine, and paste what it prints."),
    el("form", { onsubmit: submit }, field, el("button", { class: "primary" }, "Open the archive"))));
}

async function view(path, query, refresh) {
  const [, section, collection, name] = path.split("/");
  const about = await get("control/version");
  document.getElementById("archive").textContent = about.archive;
  document.title = `${name ?? section ?? ""} reprise`.trim();
  document.querySelectorAll("nav a").forEach((link, i) => link.classList.toggle("here", (i === 1) === (section === "packages")));
  if (section !== "packages") return overview(refresh);
  return name ? packageView(`${encodeURIComponent(collection)}/${encodeURIComponent(name)}`, refresh) : search(query);
}

async function show() {
  const turn = ++shown;
  const [path, query] = location.hash.slice(1).split("?");
  let content, problem = "";
  try {
    content = await view(path, new URLSearchParams(query), (delay) => setTimeout(() => turn === shown && show(), delay));
  } catch (error) {
    problem = error.message;
    if (error instanceof Unauthorised) session.token = null;
    else setTimeout(() => turn === shown && show(), 10000);
    content = session.token ? el("div") : signIn();
  }
  if (turn !== shown) return;
  notice(problem);
  leave.hidden = !session.token;
  main.replaceChildren(content);
}

leave.addEventListener("click", () => {
  session.token = null;
  show();
});
addEventListener("hashchange", show);
show();
