// Words in the reader's language, as language.py gives them. page_words.py puts LANGUAGE before this.
(() => {
  const { code, direction, plurals, words } = globalThis.LANGUAGE;

  // A number with `decimals`, if given, and with its thousands set apart.
  function grouped(number, decimals) {
    const digits = { minimumFractionDigits: decimals, maximumFractionDigits: decimals };
    const figure = number.toLocaleString("en", digits);
    return code === "en" ? figure : figure.replaceAll(",", "\u202f");
  }

  const listed = (items) => items.join(pgettext("between the items of a list", ", "));

  function put(value, format) {
    if (Array.isArray(value)) return listed(value);
    if (typeof value !== "number" || !format) return value ?? "";
    const decimals = format.match(/\.(\d)f/)?.[1];
    if (format.includes(",")) return grouped(value, decimals);
    return decimals ? value.toFixed(decimals) : value;
  }

  // Among words that run from right to left, "−71.5 dBm" would be shown as "dBm 71.5−".
  const FIGURE = /(?<![\w.\u202f])[-+−±]?\d(?:[\d.\u202f]*\d)?(?:\s?(?:%|°|dB[\wµ/]*|(?:[kMG]?Hz|km\/h|[kMG]B|k?[mW]|[mµ]?s)\b))?/;
  // So would a date, an option such as --out, and a key with its value.
  const TYPED = /(?<![\w-])\d{4}-\d\d-\d\d(?:[T ]\d[\d:]*\dZ?)?|(?<![\w-])--[a-z][\w-]*|\b[a-z_]\w* = (?:\{[^{}]*\}|\[[^[\]]*\]|"[^"]*"|-?[\w.]*\w)/;
  const LEFT_TO_RIGHT = new RegExp(`\u2066[^\u2069]*\u2069|${TYPED.source}|${FIGURE.source}`, "g");
  function withFiguresInOrder(text) {
    if (direction !== "rtl") return text;
    return text.replace(LEFT_TO_RIGHT, (figure) => (/^\u2066|^[\d.]+$/.test(figure) ? figure : `\u2066${figure}\u2069`));
  }

  /** A message for an element with dir="auto", which a file's name at its start would turn round. */
  function asProse(text) {
    if (direction !== "rtl" || !/[\u0590-\u08ff]/.test(text)) return text;
    return `\u200f${withFiguresInOrder(text)}`;
  }

  // Placeholders are {name}, {name:,}, {name:.1f} and {name:,.1f}.
  function filled(text, values) {
    if (values) text = text.replace(/\{(\w+)(?::([^}]*))?\}/g, (all, name, format) => put(values[name], format));
    return withFiguresInOrder(text);
  }

  const forms = (key) => (Object.hasOwn(words, key) ? words[key] : []);
  const _ = (text, values) => filled(forms(text)[0] ?? text, values);
  const pgettext = (context, text, values) => filled(forms(`${context}\x04${text}`)[0] ?? text, values);

  function ngettext(one, several, count, values) {
    const form = forms(one)[plurals[count < 200 ? count : 100 + (count % 100)]];
    return filled(form ?? (count === 1 ? one : several), { count, ...values });
  }

  Object.assign(globalThis, { _, N_: (text) => text, pgettext, ngettext, grouped, listed, withFiguresInOrder, asProse });
})();
