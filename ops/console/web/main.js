/*
 * The console is one document. The URL's fragment names a page, which is a function that returns
 * its elements and keeps them fresh until its signal aborts.
 */
import {session} from './lib/api.js';
import {el, part, update} from './lib/dom.js';
import {button, empty} from './lib/widgets.js';
import {clusterPage} from './pages/cluster.js';
import {enbsPage} from './pages/enbs.js';
import {overviewPage} from './pages/overview.js';
import {signInPage} from './pages/sign-in.js';
import {subscribersPage} from './pages/subscribers.js';
import {uePage} from './pages/ue.js';
import {uesPage} from './pages/ues.js';

const SECTIONS = [
    {path: '', title: 'Overview', page: overviewPage},
    {path: 'enbs', title: 'eNodeBs', page: enbsPage},
    {path: 'subscribers', title: 'Subscribers', page: subscribersPage},
    {path: 'ues', title: 'UEs', page: uesPage},
    {path: 'cluster', title: 'Cluster', page: clusterPage},
];

let visit = new AbortController();

/** @param {string} title @param {(signal: AbortSignal) => Node[]} page */
function open(title, page) {
    visit.abort();
    visit = new AbortController();
    document.querySelectorAll('dialog').forEach(dialog => dialog.close());
    document.title = `${title} · Dunlin`;
    part('page').replaceChildren(...page(visit.signal));
    (document.getElementById('token') || part('page')).focus({preventScroll: true});
    scrollTo(0, 0);
}

function signOut(problem = '') {
    session.end();
    update(part('navigation'));
    open('Sign in', () => signInPage(problem, route));
}

/** So that it stays out of the history, bookmarks and screenshots. */
function takeTokenFromUrl() {
    const token = new URLSearchParams(location.hash.slice(1)).get('token');

    if (token !== null) {
        session.begin(token);
        history.replaceState(null, '', '#/');
    }
}

function route() {
    takeTokenFromUrl();
    if (!session.token()) {
        signOut();
        return;
    }

    const [, path = '', imsi = ''] = location.hash.split('/');
    const section = SECTIONS.find(each => each.path === path);

    update(part('navigation'),
        SECTIONS.map(each => el('a', {'href': `#/${each.path}`,
            'aria-current': each === section && 'page'}, each.title)),
        button('Sign out', () => signOut(), 'plain'));
    if (path === 'ues' && /^(\d{6,15}|imei-\d{14})$/.test(imsi))
        open(imsi, signal => uePage(signal, imsi));
    else if (section && !imsi)
        open(section.title, section.page);
    else
        open('Not found', () => [empty('There is no such page', 'Pick one at the top.')]);
}

session.onRefusal = () => session.token() && signOut('The core does not accept that token.');
addEventListener('hashchange', route);
route();
