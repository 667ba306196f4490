// A list of any length, of which only the items in view are in the document.

class List {
  /** @type {number[]} */
  items = [];
  /** @type {number | undefined} */
  selected;

  /**
   * @param {HTMLElement} box
   * @param {number} height Of each item, in pixels.
   * @param {(item: number) => HTMLElement} render
   * @param {(item: number) => void} choose
   */
  constructor(box, height, render, choose) {
    this.box = box;
    this.height = height;
    this.render = render;
    this.canvas = box.appendChild(make("div", ""));
    box.addEventListener("scroll", () => this.draw(), { passive: true });
    new ResizeObserver(() => this.draw()).observe(box);
    box.addEventListener("click", (event) => {
      const item = this.items[Math.floor((event.clientY - this.canvas.getBoundingClientRect().top) / height)];
      if (item !== undefined) choose(item);
    });
    box.addEventListener("keydown", (event) => {
      const page = Math.floor(box.clientHeight / height);
      /** @type {Record<string, number>} */
      const steps = { ArrowDown: 1, ArrowUp: -1, PageDown: page, PageUp: -page, End: Infinity, Home: -Infinity };
      if (!(event.key in steps) || this.items.length === 0) return;
      event.preventDefault();
      const place = this.items.indexOf(this.selected ?? NaN) + steps[event.key];
      choose(this.items[Math.max(0, Math.min(this.items.length - 1, place))]);
    });
  }

  /** @param {number[]} items */
  show(items) {
    this.items = items;
    this.canvas.style.height = `${items.length * this.height}px`;
    this.box.scrollTop = 0;
    this.draw();
  }

  /**
   * Marks an item, and brings it into view.
   * @param {number | undefined} item
   */
  select(item) {
    this.selected = item;
    const { box, height } = this;
    const top = this.items.indexOf(item ?? NaN) * height;
    const above = box.scrollTop - top;
    const below = top + height - box.scrollTop - box.clientHeight;
    if (top >= 0 && Math.max(above, below) > height) box.scrollTop = top - box.clientHeight / 3;
    else if (top >= 0) box.scrollTop += Math.max(below, 0) - Math.max(above, 0);
    this.draw();
  }

  draw() {
    const first = Math.max(0, Math.floor(this.box.scrollTop / this.height) - 5);
    const inView = this.items.slice(first, first + Math.ceil(this.box.clientHeight / this.height) + 10);
    this.canvas.replaceChildren(...inView.map((item, offset) => {
      const element = this.render(item);
      element.dataset.item = String(item);
      element.setAttribute("role", "option");
      element.setAttribute("aria-selected", String(item === this.selected));
      element.style.top = `${(first + offset) * this.height}px`;
      element.style.height = `${this.height}px`;
      return element;
    }));
  }
}
