/* Forms and confirmations. A dialog lives outside the page, so no refresh can touch it. */
import {asApiError} from './api.js';
import {el, part, update} from './dom.js';
import {sentence} from './format.js';
import {button} from './widgets.js';

const TOAST_MS = 6000;

let toastTimer = 0;

/**
 * Says briefly what has been done.
 * @param {string} text
 */
export function toast(text) {
    update(part('toast'), sentence(text));
    clearTimeout(toastTimer);
    toastTimer = setTimeout(() => update(part('toast')), TOAST_MS);
}

/** @param {Remark[]} remarks */
export function remarkList(remarks) {
    return remarks.length > 0 && el('ul', {class: 'remarks', tabindex: 0}, remarks.map(remark =>
        el('li', {}, el('b', {}, `Line ${remark.line}`), el('span', {}, remark.text))));
}

/**
 * The dialog stays open, with what was typed, until `submit` succeeds.
 * @param {object} form
 * @param {string} form.title
 * @param {import('./dom.js').Children} form.body
 * @param {string} form.verb for its button
 * @param {boolean} [form.isDangerous]
 * @param {() => Promise<string>} form.submit returns what to tell the user
 */
export function openDialog({title, body, verb, isDangerous, submit}) {
    const problem = el('div', {class: 'problem', role: 'alert'});
    const confirm = el('button', {type: 'submit', class: isDangerous ? 'danger' : 'primary'}, verb);
    /** @type {HTMLDialogElement} */
    const dialog = el('dialog', {'aria-label': title, 'onclose': () => dialog.remove()});

    /**
     * Clears the last problem, and shows the next.
     * @param {() => Promise<void>} work
     */
    async function attempt(work) {
        update(problem);
        dialog.setAttribute('aria-busy', 'true');
        try {
            await work();
        } catch (error) {
            const {message, faults} = asApiError(error);

            update(problem, el('p', {}, sentence(message)), remarkList(faults));
            if (!dialog.open)
                toast(message);
        } finally {
            dialog.removeAttribute('aria-busy');
        }
    }

    /** @param {Event} event */
    function onsubmit(event) {
        event.preventDefault();
        if (!dialog.hasAttribute('aria-busy'))
            attempt(() => submit().then(toast).then(() => dialog.close()));
    }

    dialog.append(el('form', {onsubmit}, el('h2', {}, title), body, problem,
        el('div', {class: 'actions'}, button('Cancel', () => dialog.close()), confirm)));
    document.body.append(dialog);
    dialog.showModal();
    return {confirm, attempt};
}
