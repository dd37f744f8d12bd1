/* Imports a file of SIMs. Choosing one starts a dry run, and only one that passes can go in. */
import {request} from '../lib/api.js';
import {openDialog, remarkList} from '../lib/dialog.js';
import {el, update} from '../lib/dom.js';
import {count, counted} from '../lib/format.js';
import {field} from '../lib/widgets.js';

/** @param {ImportReport} report */
function tally({added, updated}) {
    return `${counted(added, 'new subscriber')} and ${count(updated)} updated`;
}

/** @param {() => void} refresh */
export function openImport(refresh) {
    const chooser = el('input', {type: 'file', onchange: () => dialog.attempt(tryOut)});
    const outcome = el('div', {class: 'outcome', role: 'status'});
    /** @type {Blob | undefined} */
    let checked;
    const dialog = openDialog({
        title: 'Import subscribers',
        verb: 'Import',
        body: [field('File', chooser, 'CSV from a SIM vendor or a spreadsheet, srsEPC’s ' +
            'user_db.csv, or Open5GS’s JSON. It is checked first, and a file with a bad line ' +
            'changes nothing.'), outcome],
        async submit() {
            const report = await request('POST', '/subscribers/import', checked);

            refresh();
            return `Imported ${tally(report)}`;
        },
    });

    async function tryOut() {
        const [file] = chooser.files || [];

        dialog.confirm.disabled = true;
        update(outcome);
        if (!file)
            return;
        chooser.disabled = true;
        try {
            /** @type {ImportReport} */
            const report = await request('POST', '/subscribers/import?dry_run=true', file);

            checked = file;
            update(outcome, el('p', {}, `${file.name} is good: ${tally(report)}.`),
                remarkList(report.notes));
            dialog.confirm.disabled = false;
        } catch (error) {
            chooser.value = ''; /* so that the same file can be chosen again, once it is mended */
            throw error;
        } finally {
            chooser.disabled = false;
        }
    }

    dialog.confirm.disabled = true;
}
