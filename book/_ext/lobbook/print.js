// Cuts the PDFs from the one-page site. `lobbook.pdf` calls `prepare` once, and then `compose`
// and `finish` for each edition. SITE is the published site's address, or "" if that is unknown.

const PAGES = new Map(); // each page of the site, by a name such as "notebooks/primer"
const ROOT = DOCUMENTATION_OPTIONS.pagename;
// The sizes of figures and the spacings in print.css that `fit` tries, the usual ones first.
const SETTINGS = ["", "small", "tight", "loose", "small tight", "small loose", "smaller tight"];
const ON_SCREEN = `Where the text asks you to click, to move a slider or to run a market, it speaks
  of the book's website. Here you see a still picture.`;
const EDITIONS = {
  book: {
    subtitle: "A paper on limit order books, explained and tested again",
    note: `${ON_SCREEN} The site also has the rule behind each verdict, the code that draws the
      figures, and the manual. The solutions are a booklet of their own. A “fold” is a section
      under “In more detail”. A star marks the short path.`,
    cut: (page) => drop(page, ".solution"),
  },
  "short-path": {
    subtitle: "The short path",
    note: `These chapters need only probability and a little Python. They keep the numbers that they
      have in the whole book, which also has the other chapters and the “folds”, or sections of
      further detail. ${ON_SCREEN}`,
    cut: (page) => drop(page, ".solution, .numbers, section:has(> section > .more)"),
  },
  solutions: {
    subtitle: "Solutions to the exercises",
    note: `The code of a solution goes on from that of its chapter, and uses its names. To run it,
      download the chapter's notebook from the book's website. Figures and equations that a solution
      mentions are those of its chapter.`,
    cut: (page) => {
      const exercises = all(page, ".exercise, .solution");
      page.replaceChildren(...(exercises.length ? [page.querySelector("h2"), ...exercises] : []));
    },
  },
};

const all = (parent, selector) => [...parent.querySelectorAll(selector)];

function drop(parent, selector) {
  for (const element of all(parent, selector)) element.remove();
}

function make(tag, className, ...children) {
  const element = Object.assign(document.createElement(tag), { className });
  element.append(...children);
  return element;
}

/** Make the site's pages fit for paper, and take them out of the document into PAGES. */
async function prepare() {
  await MathJax.startup.promise;
  await stillMarkets();
  const article = document.querySelector("article");
  drop(article, ".headerlink, .run-it, .tag_phone, .chart, mjx-assistive-mml");
  drop(article, "details.hide:not(.solution *, .tag_parameters *)");
  drop(article, ".sd-summary-state-marker, .label:has(.fn-bracket)");
  for (const code of all(article, ".cell_input:not(.solution *)")) {
    if (/^(\w+\.)?show\(.*\)$/.test(code.textContent.trim())) code.remove();
  }
  drop(article, ".cell:not(:has(*))");
  for (const fold of all(article, "details")) fold.open = !fold.matches(".verdict");
  for (const link of all(article, "a.image-reference")) link.replaceWith(...link.childNodes);
  // A row of the scorecard gives the page on which its verdict is reached.
  for (const link of all(article, ".verdict dd a")) {
    link.closest(".verdict").firstChild.append(link);
    link.replaceChildren(make("span", "folio"));
  }
  // In its chapter, a verdict keeps its line and its numbers.
  for (const term of all(article, ".verdict:not(:has(.folio)) dt")) {
    if (term.textContent !== "Ours") continue;
    term
      .closest(".verdict")
      .firstChild.append(make("span", "numbers", term.nextSibling.textContent));
  }
  drop(article, ".verdict > :not(summary)");
  for (const start of all(article, "span[id^='document-']")) {
    PAGES.set(start.id.replace("document-", ""), start.nextElementSibling);
  }
  drop(article, ".toctree-wrapper");
  const welcome = article.querySelector("section");
  for (const heading of all(welcome, "h2"))
    heading.replaceWith(make("h3", "", heading.textContent));
  welcome.querySelector("h1").replaceWith(make("h2", "", "Introduction"));
  PAGES.set(ROOT, welcome);
  document.body.className = "bd-article";
  document.documentElement.dataset.theme = "light";
}

/** Run each live market and each experiment to its end, and put words in place of its controls. */
async function stillMarkets() {
  const busy = (form) => !form.querySelector("svg > *") || form.textContent.includes("Pause");
  for (const link of all(document, "a.live-link")) link.click();
  for (let n = 0; all(document, ".live-market").some(busy); n++) {
    if (n > 6000) throw new Error("The live market did not finish in ten minutes.");
    await new Promise((done) => setTimeout(done, 100));
  }
  for (const desk of all(document, ".order-desk")) {
    drop(desk, ".settings, .buttons");
    desk.prepend(make("p", "still", "A still. On the website you can send orders to this book."));
  }
  for (const form of all(document, "form.live-market")) {
    const settings = all(form, ".settings label:not([hidden])").map((label) => {
      const field = label.querySelector("[name]");
      const name = label.firstChild.textContent.replace(/[\d.]+$/, "").trim();
      return `${name}: ${field.selectedOptions?.[0].text ?? field.value}`;
    });
    if (form.elements.adapts?.checked) settings.push("Takers adapt");
    drop(form, ".settings, .buttons, .notice, input");
    form.prepend(make("p", "still", ["A still of the live market", ...settings].join(" · ")));
  }
}

/** Fill the document with one edition. */
async function compose(name, { title, author, parts, marks }) {
  const { subtitle, note, cut } = EDITIONS[name];
  const chapters = new Map();
  const contents = make("nav", "contents", make("h2", "", "Contents"));
  const heads = make("style", "");
  for (const [caption, names] of parts) {
    const pages = names.filter((one) => PAGES.has(one)).map((one) => [one, copy(one, cut)]);
    for (const [n, [one, page]] of pages.filter(([, page]) => page.firstChild).entries()) {
      if (n === 0 && caption) {
        contents.append(make("p", "part", caption));
        page.prepend(make("h1", "part", caption));
      }
      contents.append(entry(one, page, marks[one]));
      // A new name of page starts a new sheet. The solutions are short, so they run on.
      page.style.page = name === "solutions" ? name : `chapter-${chapters.size}`;
      const head = name === "solutions" ? subtitle : page.querySelector("h2").textContent;
      heads.append(`@page ${page.style.page} {
        @top-left { content: ${JSON.stringify(title)} }
        @top-right { content: ${JSON.stringify(head)} }
      }`);
      chapters.set(one, page);
    }
  }
  contents.append(make("p", "note", note));
  const front = [heads, cover(title, subtitle, author), contents];
  document.title = name === "book" ? title : `${title}: ${subtitle}`;
  document.body.replaceChildren(...front, ...chapters.values());
  document.documentElement.className = `${name} draft`;
  relink(chapters);
  if (name === "short-path") drop(document, ".citation:not(.linked)");
  await Promise.all([...document.images].map((image) => image.complete || image.decode()));
  document.body.getBoundingClientRect(); // a layout starts the loading of the fonts
  await document.fonts.ready;
  if (name !== "solutions") chapters.forEach(fit);
}

/** Give a chapter the spacing and size of figures that leave the smallest holes in its pages. */
function fit(page) {
  page.classList.add("trial");
  const trials = SETTINGS.map((setting, n) => {
    page.dataset.setting = setting;
    const undo = floatFigures(page);
    const blank = blanks(page);
    undo();
    blank.push(Math.max(0, blank.pop() - 0.4)); // the last page need not be full
    return { setting, cost: Math.hypot(...blank) + 0.01 * n };
  });
  page.dataset.setting = trials.sort((a, b) => a.cost - b.cost)[0].setting;
  floatFigures(page);
  page.classList.remove("trial");
}

/** Return the page, counted from 0, on which an element ends. A trial sets pages side by side. */
function pageOf(element) {
  const { left, width } = element.closest(".trial").getBoundingClientRect();
  return Math.floor((element.getBoundingClientRect().right - 1 - left) / width);
}

/** Return the share of each page that is left blank at its foot. */
function blanks(page) {
  const { left, bottom, width, height } = page.getBoundingClientRect();
  const blank = Array(pageOf(page.lastElementChild) + 1).fill(1);
  for (const block of all(page, "p, pre, figure, tr, .math, .verdict")) {
    for (const box of block.getClientRects()) {
      const n = Math.floor((box.left + box.width / 2 - left) / width);
      blank[n] = Math.min(blank[n], (bottom - box.bottom) / height);
    }
  }
  return blank;
}

/** Where a figure leaves a large hole by starting a page, bring up the paragraphs that follow it. */
function floatFigures(page) {
  const moves = [];
  for (const figure of all(page, "figure")) {
    const before = figure.previousElementSibling;
    if (!before || pageOf(before) === pageOf(figure) || blanks(page)[pageOf(before)] < 0.2)
      continue;
    // A paragraph that does not end in a full stop leads into a formula or a list.
    while (figure.nextElementSibling?.matches("p, .verdict")) {
      const next = figure.nextElementSibling;
      figure.before(next);
      if (pageOf(next) > pageOf(before) || (next.matches("p") && !next.textContent.endsWith("."))) {
        figure.after(next);
        break;
      }
      moves.unshift(() => figure.after(next));
    }
  }
  return () => {
    for (const back of moves) back();
  };
}

function copy(name, cut) {
  const page = PAGES.get(name).cloneNode(true);
  page.className = "page";
  cut(page);
  return page;
}

function cover(title, subtitle, author) {
  const paper = `After “The adaptive nature of liquidity taking in limit order books”, by Damian
    Eduardo Taranto, Giacomo Bormetti and Fabrizio Lillo. This book is not their work.`;
  // A made-up order book: the bids, the spread, and the asks.
  const queues = [52, 66, 61, 84, 100, 78, 57, 30, 0, 22, 48, 73, 92, 80, 86, 63, 55].map((size) =>
    Object.assign(make("span", ""), { style: `height: ${size}%` }),
  );
  return make(
    "header",
    "cover",
    make("h1", "", title),
    make("p", "subtitle", subtitle),
    make("div", "queues", ...queues),
    make("p", "author", `By ${author}`),
    make("p", "", paper),
    make("p", "", SITE),
  );
}

/** Return a page's line in the contents. */
function entry(name, page, mark = "") {
  const [, number = "", title] = page.querySelector("h2").textContent.match(/^(?:(\d+)\. )?(.*)/);
  const words = make("span", "", title, " ", make("span", "mark", mark));
  const link = make("a", "", make("span", "number", number), words);
  link.append(make("span", "dots"), make("span", "folio"));
  link.href = `../${name}.html`;
  return link;
}

/** Point each link into the edition if its target is there, or else to the site, or else nowhere. */
function relink(chapters) {
  const anchors = new Map(); // pages may share an anchor, so each target gets a new one
  const find = (page, id) => (id ? page?.querySelector(`#${CSS.escape(id)}`) : page);
  for (const [name, page] of [[ROOT, document.querySelector(".contents")], ...chapters]) {
    for (const link of all(page, "a[href]:not([href^='http'], [href^='mailto'])")) {
      const url = new URL(link.getAttribute("href"), `file:///${name}.html`);
      const [to, id] = [url.pathname.replace(/^\/|\.html$/g, ""), decodeURI(url.hash.slice(1))];
      const whole = PAGES.get(to)?.id === id ? chapters.get(to) : null;
      const target = url.search ? null : (find(chapters.get(to), id) ?? whole);
      if (target) {
        if (!anchors.has(target)) anchors.set(target, `place-${anchors.size}`);
        link.href = `#${anchors.get(target)}`;
      } else if (SITE) link.href = SITE + url.href.replace("file:///", "");
      else link.removeAttribute("href");
      const folio = link.querySelector(".folio");
      if (folio && !target) link.remove();
      // On paper, a link is no help unless it says where it leads.
      if (folio || to === "book/bibliography") continue;
      const number = PAGES.get(to)?.querySelector("h2 .section-number")?.textContent;
      if (number && to !== name)
        link.after(make("span", "see", ` (ch.\xa0${parseInt(number, 10)})`));
      else if (!target) link.after(make("span", "see", " (on the site)"));
    }
  }
  for (const [target, anchor] of anchors) {
    target.id = anchor;
    target.classList.add("linked");
  }
}

/** Write in the page numbers that the draft gave. Their room was kept, so nothing moves. */
function finish(numbers) {
  for (const folio of all(document, ".folio")) {
    folio.textContent = numbers[folio.closest("a").hash.slice(1)];
  }
  document.documentElement.classList.remove("draft");
}
