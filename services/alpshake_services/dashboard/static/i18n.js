// The reader's language. Its catalogue is loaded before any module that imports this one runs.

export const LANGUAGES = ["de", "fr", "it", "en"];
const REMEMBERED = "alpshake-language";

export const language = [
  new URLSearchParams(location.search).get("lang"),
  stored(() => localStorage.getItem(REMEMBERED)),
  ...navigator.languages.map((tag) => tag.slice(0, 2)),
  document.documentElement.lang, // the service's own
].find((code) => LANGUAGES.includes(code));

const catalogue = await fetch(new URL(`translations/${language}.json`, import.meta.url))
  .then((response) => response.json())
  .catch(() => ({}));
const plurals = new Intl.PluralRules(language);

/** A browser may forbid storage. */
function stored(use) {
  try {
    return use();
  } catch {
    return null;
  }
}

export function chooseLanguage(code) {
  stored(() => localStorage.setItem(REMEMBERED, code));
  const address = new URL(location);
  address.searchParams.set("lang", code);
  location.assign(address);
}

const formsOf = (english) => (Object.hasOwn(catalogue, english) ? catalogue[english] : null);

const filled = (words, values) =>
  words.replace(/\{(\w+)(?::[^}]*)?\}/g, (mark, name) => values?.[name] ?? mark);

/** Words that are marked for translation elsewhere. */
export const translated = (english) => formsOf(english)?.[0] ?? english;

export const _ = (english, values) => filled(translated(english), values);

export function ngettext(one, many, count, values) {
  const forms = formsOf(one) ?? [one, many];
  return filled(forms[plurals.select(count) === "one" ? 0 : 1], { count, ...values });
}
