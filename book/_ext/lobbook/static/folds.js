// A link unfolds what it leads to, and so does a search for words inside a fold.
(() => {
  function reveal(element) {
    for (let above = element; above; above = above.parentElement) {
      if (above.localName === "details") above.open = true;
    }
  }
  function follow() {
    const target = document.getElementById(decodeURIComponent(location.hash.slice(1)));
    if (!target?.closest("article")) return;
    reveal(target.querySelector(":scope > details.more") ?? target);
    target.scrollIntoView();
  }
  addEventListener("hashchange", follow);
  addEventListener("load", () => {
    for (const fold of document.querySelectorAll("details.more:has(.highlighted)")) reveal(fold);
    follow();
  });
})();
