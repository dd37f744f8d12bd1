/* Requests to the REST API, and the token that they carry. The token lasts as long as the tab. */

const TOKEN_KEY = 'dunlin-token';
const READ_PATIENCE_MS = 15000;

export class ApiError extends Error {
    /** @param {number} status 0 for no answer @param {string} text @param {Remark[]} faults */
    constructor(status, text, faults = []) {
        super(text);
        this.status = status;
        this.faults = faults;
    }
}

export const session = {
    token: () => sessionStorage.getItem(TOKEN_KEY),
    /** @param {string} token */
    begin: token => sessionStorage.setItem(TOKEN_KEY, token.trim()),
    end: () => sessionStorage.removeItem(TOKEN_KEY),
    /** Called when the core refuses the token. */
    onRefusal: () => {},
};

/** @param {string} method @param {string} path @param {object} [body] */
async function send(method, path, body) {
    const isFile = body instanceof Blob;
    const patience = new AbortController();
    const timer = method === 'GET' ? setTimeout(() => patience.abort(), READ_PATIENCE_MS) : 0;
    /* fetch() throws at a header that is not Latin-1. Such a token is wrong anyway. */
    const token = (session.token() || '').replace(/[^ -~]/g, '?');

    try {
        const response = await fetch(`api/v1${path}`, {
            method,
            signal: patience.signal,
            headers: {
                'Authorization': `Bearer ${token}`,
                'Content-Type': isFile ? 'application/octet-stream' : 'application/json',
            },
            body: isFile ? body : JSON.stringify(body),
        });

        return {response, answer: await response.json().catch(() => null)};
    } catch (_) {
        throw new ApiError(0, 'The core does not answer. Check that it is running, with ' +
            '“dunlin status”.');
    } finally {
        clearTimeout(timer);
    }
}

/**
 * @param {string} method @param {string} path @param {object} [body] a file, or else sent as JSON
 * @returns {Promise<any>} the answer; or it throws an ApiError
 */
export async function request(method, path, body) {
    const {response, answer} = await send(method, path, body);

    if (response.ok && answer)
        return answer;
    if (response.status === 401)
        session.onRefusal();
    if (answer && answer.error)
        throw new ApiError(response.status, answer.error, answer.faults);
    throw new ApiError(response.status, `The core answered with HTTP status ${response.status}.`);
}

/** @param {string} path @param {Record<string, string>} query of which empty values are left out */
export function get(path, query = {}) {
    const text = new URLSearchParams(Object.entries(query).filter(([, value]) => value)).toString();

    return request('GET', text ? `${path}?${text}` : path);
}

/**
 * For catch(): what is not there is null.
 * @param {unknown} error
 */
export function nullIfAbsent(error) {
    if (error instanceof ApiError && error.status === 404)
        return null;
    throw error;
}

/**
 * Anything but a refusal by the API is a bug, and is thrown on.
 * @param {unknown} error
 */
export function asApiError(error) {
    if (error instanceof ApiError)
        return error;
    throw error;
}
