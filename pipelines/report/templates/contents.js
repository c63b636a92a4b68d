// The table of contents, and the folding of sections. A browser's search opens them by itself.
(() => {
  let folded = [];
  window.addEventListener("beforeprint", () => {
    folded = [...document.querySelectorAll("main details:not([open])")];
    for (const details of folded) details.open = true;
  });
  window.addEventListener("afterprint", () => {
    for (const details of folded) details.open = false;
  });

  const contents = document.getElementById("contents");
  if (!contents) return;
  const sections = [...document.querySelectorAll("section > details")];
  const links = [...contents.querySelectorAll("a")];
  const target = (hash) => document.getElementById(hash.slice(1));
  const beside = window.matchMedia("(min-width: 1100px)");
  beside.onchange = () => (contents.open = beside.matches);
  beside.onchange();

  function reveal(hash) {
    if (sections.includes(target(hash))) target(hash).open = true;
    contents.open = beside.matches;
  }
  for (const link of links) link.onclick = () => reveal(link.hash);
  window.addEventListener("hashchange", () => reveal(location.hash));
  reveal(location.hash);
  document.getElementById("unfold").onclick = () => sections.forEach((item) => (item.open = true));
  document.getElementById("fold").onclick = () => sections.forEach((item) => (item.open = false));

  function markPlace() {
    const here = links.findLast((link) => target(link.hash).getBoundingClientRect().top < 80);
    for (const link of links) link.ariaCurrent = link === (here ?? links[0]) ? "location" : null;
  }
  window.addEventListener("scroll", markPlace, { passive: true });
  markPlace();
})();
