// Elements, and a list that stays quick however long it is.

const $ = (id) => document.getElementById(id);

/** Make an element. Strings among the children become text, never markup. */
function element(tag, properties = {}, ...children) {
  const made = document.createElement(tag);
  for (const [name, value] of Object.entries(properties)) {
    if (name.startsWith("on")) made.addEventListener(name.slice(2), value);
    else made.setAttribute(name, value);
  }
  made.append(...children.filter((child) => child !== null));
  return made;
}

/** A list box that draws only the rows in sight. Arrow keys call `move`, and Enter calls `open`. */
class LongList {
  static ROW = 28;
  // Browsers cap the height of an element; beyond this, a pixel of scrolling stands for more.
  static TALLEST = 8e6;

  constructor(box, { draw, move, open }) {
    Object.assign(this, { box, draw, items: [], selected: -1, drawn: new Map(), inner: element("div") });
    box.classList.add("list");
    box.setAttribute("role", "listbox");
    box.tabIndex = 0;
    box.append(this.inner);
    box.addEventListener("scroll", () => this.paint(this.drawn));
    new ResizeObserver(() => this.paint()).observe(box);
    box.addEventListener("keydown", (event) => {
      const page = Math.floor(box.clientHeight / LongList.ROW);
      const all = this.items.length;
      const step = { ArrowDown: 1, ArrowUp: -1, PageDown: page, PageUp: -page, End: all, Home: -all }[event.key];
      if (!all || (step === undefined && event.key !== "Enter")) return;
      event.preventDefault();
      const item = this.items[Math.max(0, Math.min(all - 1, this.selected + (step ?? 0)))];
      (step === undefined ? open : move)(item);
    });
  }

  get stretch() {
    const room = this.inner.offsetHeight - this.box.clientHeight;
    return room > 0 ? (this.items.length * LongList.ROW - this.box.clientHeight) / room : 1;
  }

  show(items, selectedItem) {
    const changed = items !== this.items;
    this.items = items;
    this.selected = items.indexOf(selectedItem);
    this.inner.style.height = `${Math.min(items.length * LongList.ROW, LongList.TALLEST)}px`;
    if (changed) this.box.scrollTop = 0;
    if (this.selected >= 0) {
      const top = this.selected * LongList.ROW;
      const least = (top + LongList.ROW - this.box.clientHeight) / this.stretch;
      this.box.scrollTop = Math.min(Math.max(this.box.scrollTop, least), top / this.stretch);
    }
    this.paint();
  }

  /** Place the rows in sight, and draw those that are not `ready`. */
  paint(ready = new Map()) {
    this.drawn = new Map();
    const { scrollTop, clientWidth: width } = this.box;
    const offset = scrollTop * this.stretch;
    const first = Math.floor(offset / LongList.ROW);
    const rows = this.items.slice(first, first + Math.ceil(this.box.clientHeight / LongList.ROW) + 1).map((item, k) => {
      const row = ready.get(item) ?? this.draw(item, width);
      this.drawn.set(item, row);
      row.id = `${this.box.id}-${first + k}`;
      row.setAttribute("role", "option");
      row.setAttribute("aria-selected", first + k === this.selected);
      row.style.top = `${scrollTop + (first + k) * LongList.ROW - offset}px`;
      return row;
    });
    this.inner.replaceChildren(...rows);
    this.box.setAttribute("aria-activedescendant", this.selected < 0 ? "" : `${this.box.id}-${this.selected}`);
  }
}
