// Search by citation if the query starts with an author and some entry is cited so, and else by words.
const box = document.getElementById("search");
const entries = [...document.querySelectorAll(".contents li")];
const tokens = (text) => text.match(/[\p{L}\d]+(?:\.[\p{L}\d]+)*/gu) || [];

function byCitation(query) {
  for (const [pattern, works] of Object.entries(authors)) {
    const match = query.match(new RegExp(`^\\s*(?:${pattern})(?![a-z-])[\\s,]*(?:\\(?((?:19|20)\\d\\d)\\b\\)?)?(.*)`));
    if (!match) continue;
    const meant = works.filter((work) => !match[1] || work.includes(match[1]) || work === "pop502");
    const place = tokens(match[2].replace(/\b(eqs?|eqn|equations?|formula)\b\.?/g, " ")).join(" ");
    return entries.filter((item) => meant.some((work) => item.dataset.places.includes(`|${work} ${place && place + "|"}`)));
  }
  return [];
}

function search() {
  const query = box.value.toLowerCase();
  const cited = byCitation(query);
  const words = tokens(query);
  const found = cited.length ? cited : entries.filter((item) => words.every((word) => item.dataset.words.includes(word)));
  for (const item of entries) item.hidden = !found.includes(item);
  for (const topic of document.querySelectorAll("section")) topic.hidden = !topic.querySelector("li:not([hidden])");
  document.getElementById("topics").hidden = words.length > 0;
  document.getElementById("found").textContent = words.length ? `${found.length} of ${entries.length} entries` : "";
}

box.value ||= new URLSearchParams(location.search).get("q") || "";
box.addEventListener("input", search);
search();
