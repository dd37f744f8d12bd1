/*
 * The only way in which the console makes elements. A string always becomes a text node or the
 * value of an attribute, so nothing that an eNodeB or a user supplies can become markup.
 */

/**
 * @typedef {Node | string | number | false | null | undefined} Child
 * @typedef {Child | Child[]} Children
 * @typedef {Record<string, string | number | boolean | ((event: any) => unknown)>} Attributes
 */

const HANDLERS = ['onclick', 'oninput', 'onchange', 'onsubmit', 'onclose', 'onkeydown', 'onblur',
    'onpointermove', 'onpointerleave'];

/** @param {Children[]} children */
function nodesOf(children) {
    return children.flat()
        .filter(child => child || child === 0)
        .map(child => child instanceof Node ? child : new Text(String(child)));
}

/**
 * @template {Element} E
 * @param {E} element @param {Attributes} attributes @param {Children[]} children
 */
function fill(element, attributes, children) {
    for (const [name, value] of Object.entries(attributes)) {
        if (HANDLERS.includes(name))
            Reflect.set(element, name, value);
        else if (value !== false)
            element.setAttribute(name, value === true ? '' : String(value));
    }
    element.append(...nodesOf(children));
    return element;
}

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag @param {Attributes} attributes @param {Children[]} children
 */
export function el(tag, attributes = {}, ...children) {
    return fill(document.createElement(tag), attributes, children);
}

/** @param {string} tag @param {Attributes} attributes @param {Children[]} children */
export function svg(tag, attributes = {}, ...children) {
    return fill(document.createElementNS('http://www.w3.org/2000/svg', tag), attributes, children);
}

/** @param {Element} old @param {Element} fresh */
function patch(old, fresh) {
    for (const name of old.getAttributeNames())
        if (!fresh.hasAttribute(name))
            old.removeAttribute(name);
    for (const {name, value} of fresh.attributes)
        if (old.getAttribute(name) !== value)
            old.setAttribute(name, value);
    for (const name of HANDLERS)
        Reflect.set(old, name, Reflect.get(fresh, name));
    update(old, [...fresh.childNodes]);
}

/** @param {Node} node */
function identity(node) {
    return node instanceof Element ? `${node.nodeName} ${node.getAttribute('data-key')}` : '';
}

/**
 * Makes the children of `parent` like these. Elements that are there already stay, and so keep
 * their focus and scroll position. One with a data-key stands only for another with the same.
 * @param {Element} parent @param {Children[]} children
 */
export function update(parent, ...children) {
    const wanted = nodesOf(children);
    const identities = new Set(wanted.map(identity));

    for (const old of [...parent.childNodes])
        if (!identities.has(identity(old)))
            old.remove();
    wanted.forEach((fresh, index) => {
        const old = parent.childNodes[index];

        if (!old || identity(old) !== identity(fresh))
            parent.insertBefore(fresh, old || null);
        else if (old instanceof Element && fresh instanceof Element)
            patch(old, fresh);
        else if (old.nodeValue !== fresh.nodeValue)
            old.nodeValue = fresh.nodeValue;
    });
    while (parent.childNodes.length > wanted.length)
        parent.childNodes[wanted.length].remove();
}

/**
 * An element of index.html.
 * @param {string} id
 */
export function part(id) {
    return /** @type {HTMLElement} */ (document.getElementById(id));
}
