"use strict";
// Builds elements from text, and changes only those that differ, so that clicks, focus and
// selections survive each refresh.

/** @typedef {Node | string | null | false} Child */

/**
 * @param {string} kind A tag with its classes, such as `span.badge.good`.
 * @param {...Child} children
 * @returns {HTMLElement}
 */
function make(kind, ...children) {
  const [tag, ...classes] = kind.split(".");
  const element = document.createElement(tag);
  element.classList.add(...classes);
  element.append(...children.filter((child) => child !== null && child !== false));
  return element;
}

/**
 * @param {HTMLElement} element
 * @param {Record<string, string>} attributes
 */
function withAttributes(element, attributes) {
  Object.entries(attributes).forEach(([name, value]) => element.setAttribute(name, value));
  return element;
}

/** @param {string} id */
function byId(id) {
  return /** @type {HTMLElement} */ (document.getElementById(id));
}

/** @param {string} id An input, a select or a button. */
function control(id) {
  return /** @type {HTMLInputElement} */ (byId(id));
}

/**
 * Makes the children of `parent` like `wanted`.
 * @param {Element} parent
 * @param {Node[]} wanted
 */
function update(parent, wanted) {
  wanted.forEach((next, index) => {
    const present = parent.childNodes[index];
    if (!present) {
      parent.append(next);
    } else if (present instanceof Element && next instanceof Element && present.cloneNode().isEqualNode(next.cloneNode())) {
      update(present, [...next.childNodes]);
    } else if (!present.isEqualNode(next)) {
      present.replaceWith(next);
    }
  });
  [...parent.childNodes].slice(wanted.length).forEach((surplus) => surplus.remove());
}

/**
 * @param {string} id
 * @param {...Child} children
 */
function show(id, ...children) {
  update(byId(id), [...make("div", ...children).childNodes]);
}

/**
 * @param {string} tone
 * @param {string} text
 */
function badge(tone, text) {
  return make(`span.badge.${tone}`, text);
}

/** @param {number} seconds */
function duration(seconds) {
  const [minutes, hours, days] = [60, 3600, 86400].map((unit) => Math.floor(seconds / unit));
  if (days) return `${days} d ${hours % 24} h`;
  if (hours) return `${hours} h ${minutes % 60} min`;
  return minutes ? `${minutes} min ${seconds % 60} s` : `${seconds} s`;
}
