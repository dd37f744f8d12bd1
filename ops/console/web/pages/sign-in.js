/* Asks for the API's token. The page that follows finds out whether it is right. */
import {session} from '../lib/api.js';
import {el} from '../lib/dom.js';
import {command, field} from '../lib/widgets.js';

/** @param {string} problem with the last token, if any @param {() => void} proceed */
export function signInPage(problem, proceed) {
    const token = el('input', {id: 'token', type: 'password', required: true, autocomplete: 'off'});

    /** @param {Event} event */
    function onsubmit(event) {
        event.preventDefault();
        session.begin(token.value);
        proceed();
    }

    return [el('form', {class: 'sign-in', onsubmit},
        el('img', {src: 'dunlin.svg', alt: '', width: 128, height: 96}),
        el('h1', {}, 'Sign in to this core'),
        field('API token', token, ['On the core’s machine, ', command('dunlin console'),
            ' prints a link that signs you in. The token itself is in ',
            command('$DUNLIN_DIR/api-token'), '.']),
        el('div', {class: 'problem', role: 'alert'}, problem),
        el('button', {type: 'submit', class: 'primary'}, 'Sign in'))];
}
