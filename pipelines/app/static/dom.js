// Building elements. Strings always become text, never markup.

const STEP_MS = 250; // a list that changes so soon after a key was changed by that key

/** h("button.primary", { onclick, disabled: true }, "Text", child). Empty children are skipped. */
export function h(name, attributes = {}, ...children) {
  const [tag, ...classes] = name.split(".");
  const element = document.createElement(tag);
  element.classList.add(...classes);
  for (const [key, value] of Object.entries(attributes)) {
    if (key.startsWith("on")) element.addEventListener(key.slice(2), value);
    else if (value === true) element.setAttribute(key, "");
    else if (value !== false && value != null) element.setAttribute(key, value);
  }
  const inOrder = (child) => (element.dir === "auto" && typeof child === "string" ? asProse(child) : child);
  element.append(...present(children).map(inOrder));
  return element;
}

function present(children) {
  return children.flat(Infinity).filter((child) => child || child === 0);
}

/** Replace an element's children. The focus returns to the element with the same id. */
export function fill(element, ...children) {
  const focused = element.contains(document.activeElement) && document.activeElement.id;
  element.replaceChildren(...present(children));
  if (focused) document.getElementById(focused)?.focus({ preventScroll: true });
}

/** Make these the children, and leave in place those that stay. A lost focus goes to the parent. */
export function arrange(parent, wanted) {
  const hadFocus = parent.contains(document.activeElement);
  for (const child of [...parent.children]) if (!wanted.includes(child)) child.remove();
  wanted.forEach((child, index) => parent.children[index] === child || parent.insertBefore(child, parent.children[index] ?? null));
  if (hadFocus && !parent.contains(document.activeElement)) parent.focus({ preventScroll: true });
}

/** A function from items to their elements. An item that is given again keeps its element. */
export function keyed(make) {
  let kept = new Map();
  return (items) => {
    const keys = items.map((item) => JSON.stringify(item));
    kept = new Map(keys.map((key, index) => [key, kept.get(key) ?? make(items[index])]));
    return keys.map((key) => kept.get(key));
  };
}

/**
 * The listeners for a list whose choice has consequences. Arrow keys change a closed list at each
 * step, so what they choose counts only at Enter, or when the focus leaves.
 */
export function onChoice(choose) {
  let steppedAt = -Infinity;
  let pending = false;
  const commit = (event) => {
    if (pending) choose(event);
    pending = false;
  };
  return {
    onkeydown(event) {
      if (event.key === "Enter" && pending) event.preventDefault();
      if (event.key === "Enter") commit(event);
      else if (event.key !== " " && !event.altKey) steppedAt = event.timeStamp;
    },
    onchange(event) {
      pending = true;
      if (event.timeStamp - steppedAt > STEP_MS) commit(event);
    },
    onblur: commit,
  };
}

/** Show an error at the top of the page, until it is closed. */
export function notify(error) {
  const text = error.message ?? error;
  const notices = document.getElementById("notices");
  if ([...notices.children].some((shown) => shown.firstChild.textContent === text)) return;
  const close = h("button", { onclick: () => notice.remove() }, _("Close"));
  const notice = h("div.notice.bad", {}, h("p", {}, text), close);
  notices.append(notice);
}

export function stylesheet(address) {
  document.head.append(h("link", { rel: "stylesheet", href: address }));
}
