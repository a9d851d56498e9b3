// The primer's small book, which takes the reader's own market orders and then refills.

/** @typedef {ReturnType<LiveDesk["view"]>} DeskView */

class LiveDesk {
  /** A queue holds eight orders on average. Nobody else trades, so `mu` only paces the frames. */
  static RATES = { mu: 0.5, lam: 0.16, nu: 0.02 };
  static ORIGIN = 100; // added to the model's prices, to match the primer's
  static REACH = 6; // prices drawn on each side of the mid
  static REFILL = { pause: 1500, rest: 60, frames: 60 }; // the times are in milliseconds
  static FORM = `
    <div class="settings"><label><span>Shares <b aria-hidden="true"></b></span>
    <input type="range" min="100" max="3000" step="100" value="1500" autocomplete="off"></label></div>
    <div class="buttons"><button type="button" value="1">Buy</button>
    <button type="button" value="-1">Sell</button>
    <button type="button" value="0">Restart</button></div>
    <svg viewBox="0 0 340 190" role="img"
      aria-label="The shares waiting at each price. The lines below tell what your order did."></svg>
    <p class="explanation" aria-live="polite"></p><p class="totals" aria-live="polite"></p>`;

  /** @param {Element} place */
  constructor(place) {
    this.place = place;
    place.innerHTML = LiveDesk.FORM;
    place.classList.add("live-market");
    place.setAttribute("role", "group");
    place.setAttribute("aria-label", "Send a market order");
    this.size = /** @type {HTMLInputElement} */ (this.part("input"));
    this.size.oninput = () => this.label();
    for (const button of place.querySelectorAll("button")) {
      const sign = Number(button.value);
      button.onclick = () => (sign ? this.send(sign, Number(this.size.value)) : this.restart());
    }
    this.timer = 0;
    this.book = new LiveBook(LiveDesk.RATES, 100, 1);
    /** Your last order: the mid before it, and the shares that it took at each price. */
    this.order = {
      sign: 0,
      mid: 0,
      time: 0,
      taken: /** @type {Map<number, number>} */ (new Map()),
    };
    this.label();
    this.restart();
  }

  /** @param {string} selector */
  part(selector) {
    return /** @type {Element} */ (this.place.querySelector(selector));
  }

  label() {
    this.part("label b").textContent = Number(this.size.value).toLocaleString("en");
  }

  get mid() {
    return (this.book.bid + this.book.ask) / 2 + LiveDesk.ORIGIN;
  }

  restart() {
    clearTimeout(this.timer);
    this.book = new LiveBook(LiveDesk.RATES, 100, 1);
    this.order = { sign: 0, mid: this.mid, time: 0, taken: new Map() };
    this.part(".explanation").textContent = LiveDrawing.quotes(this.draw());
    this.part(".totals").textContent = "";
  }

  /** Walk the book one queue at a time. @param {number} sign @param {number} volume */
  send(sign, volume) {
    const { book } = this;
    clearTimeout(this.timer);
    this.order = { sign, mid: this.mid, time: book.now, taken: new Map() };
    for (let left = volume; left > 0; ) {
      const price = sign > 0 ? book.ask : book.bid;
      const shares = Math.min(left, book.level(price).shares);
      book.execute(sign, shares);
      this.order.taken.set(price + LiveDesk.ORIGIN, shares);
      left -= shares;
    }
    this.part(".explanation").textContent = LiveDrawing.receipt(this.draw());
    this.part(".totals").textContent = "";
    this.timer = setTimeout(() => this.refill(LiveDesk.REFILL.frames), LiveDesk.REFILL.pause);
  }

  /** Let limit orders come and go. A reader who wants less motion sees only the end.
   * @param {number} frames */
  refill(frames) {
    const played = matchMedia("(prefers-reduced-motion: reduce)").matches ? frames : 1;
    for (let n = 0; n < played; n++) this.book.wait();
    const view = this.draw();
    if (played === frames) this.part(".totals").textContent = LiveDrawing.recovery(view);
    else this.timer = setTimeout(() => this.refill(frames - 1), LiveDesk.REFILL.rest);
  }

  /** The book as it is now, around the mid that your last order met. */
  view() {
    const { book, order } = this;
    const [bid, ask] = [book.bid + LiveDesk.ORIGIN, book.ask + LiveDesk.ORIGIN];
    const low = Math.min(Math.ceil(order.mid - LiveDesk.REACH), bid, ...order.taken.keys());
    const high = Math.max(Math.floor(order.mid + LiveDesk.REACH), ask, ...order.taken.keys());
    const seconds = book.now - order.time;
    const levels = Array.from({ length: high - low + 1 }, (_, n) => {
      const price = low + n;
      const inSpread = bid < price && price < ask;
      const shares = inSpread ? 0 : book.level(price - LiveDesk.ORIGIN).shares;
      return { price, shares, taken: order.taken.get(price) ?? 0 };
    });
    return { levels, bid, ask, mid: this.mid, before: order.mid, sign: order.sign, seconds };
  }

  draw() {
    const view = this.view();
    this.part("svg").innerHTML = LiveDrawing.desk(view);
    return view;
  }
}

for (const place of document.querySelectorAll(".order-desk")) new LiveDesk(place);
