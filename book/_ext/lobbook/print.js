// Makes the one-page site ready for paper. `lobbook.pdf` runs it, and waits for its end.
(async () => {
  const all = (selector) => [...document.querySelectorAll(selector)];
  // The scorecard's rows stay folded, since each stands whole in its chapter.
  for (const fold of all("details:is(.verdict, .solution, .sd-dropdown)")) {
    fold.open = !fold.querySelector("dd a");
  }
  for (const fold of all("details.more")) fold.open = true;
  // A link that leaves the page would name a file on this computer.
  const ids = {};
  for (const { id } of all("[id]")) ids[id] = (ids[id] ?? 0) + 1;
  for (const link of all("article a[href]")) {
    if (link.protocol !== "file:") continue;
    const [path, ...anchors] = link.getAttribute("href").split("#").map(decodeURIComponent);
    const page = `document-${path.replace(/^\.\.\/|\.html$/g, "")}`;
    // Pages may share an anchor, such as "exercises". Such a link falls back on the page.
    const place = [...anchors.reverse(), page].find(
      (id) => id && (id.startsWith("verdict-") || ids[id] === 1),
    );
    if (place) link.setAttribute("href", `#${place}`);
    else link.removeAttribute("href");
  }
  const contents = document.createElement("div");
  contents.className = "chapters";
  for (const start of all("span[id^='document-']")) {
    const link = contents.appendChild(document.createElement("a"));
    link.href = `#${start.id}`;
    link.textContent = start.nextElementSibling.querySelector("h2").textContent.replace(/#$/, "");
  }
  const title = document.querySelector("article section > h1");
  title.after(contents);
  title.className = "cover";
  await MathJax.startup.promise;
  await document.fonts.ready;
  for (let n = 0; all(".live-market svg").some((picture) => !picture.firstChild); n++) {
    if (n > 1200) throw new Error("The live market drew nothing in two minutes.");
    await new Promise((done) => setTimeout(done, 100));
  }
})();
