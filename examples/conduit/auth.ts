import {createHmac, randomBytes, scrypt, timingSafeEqual} from 'node:crypto';
import {promisify} from 'node:util';

/** With none given, tokens end with the process. */
const secret = process.env.JWT_SECRET || randomBytes(32);
const tokenSeconds = 7 * 24 * 3600;

const encode = (value: object) => Buffer.from(JSON.stringify(value)).toString('base64url');
const signed = (text: string) => `${text}.${createHmac('sha256', secret).update(text).digest('base64url')}`;

function areEqual(a: string, b: string) {
	return Buffer.byteLength(a) === Buffer.byteLength(b) && timingSafeEqual(Buffer.from(a), Buffer.from(b));
}

export async function hashPassword(password: string, salt = randomBytes(16).toString('hex')) {
	const hash = (await promisify(scrypt)(password, salt, 32)) as Buffer;
	return `${salt}:${hash.toString('hex')}`;
}

export const isPassword = async (password: string, hash: string) =>
	areEqual(await hashPassword(password, hash.split(':')[0]), hash);

export function tokenFor(id: number) {
	const exp = Math.floor(Date.now() / 1000) + tokenSeconds;
	return signed(`${encode({alg: 'HS256', typ: 'JWT'})}.${encode({sub: String(id), exp})}`);
}

/** The member whom a token is for, if it is sound. */
export function memberOf(token: string): number | undefined {
	const [head = '', claims = ''] = token.split('.');
	if (!areEqual(signed(`${head}.${claims}`), token)) return undefined;
	const {sub, exp} = JSON.parse(Buffer.from(claims, 'base64url').toString()) as {sub: string; exp: number};
	return exp > Date.now() / 1000 ? Number(sub) : undefined;
}
