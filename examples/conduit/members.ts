import {type Link, oneOf} from 'relvar';
import {hashPassword, isPassword, tokenFor} from './auth.js';
import {db} from './database.js';
import {HttpError} from './http.js';
import type {Schema} from './schema.js';

/** The id of the member who asks, if there is one. */
export type Viewer = number | undefined;

type Account = {username: string; email: string; password: string; bio?: string | null; image?: string | null};

const members = db.from('member');

export const is = (viewer: Viewer) => ({id: oneOf(viewer === undefined ? [] : [viewer])});

export const profileColumns = ['username', 'bio', 'image'] as const;

export const following = (viewer: Viewer) => ({
	following: (link: Link<Schema['member']>) => link('follower').where(is(viewer)).exists(),
});

function signedIn({id, username, email, bio, image}: Schema['member']['read']) {
	return {username, email, bio, image, token: tokenFor(id)};
}

export async function register({password, ...account}: Account) {
	const member = await db.create('member', {...account, passwordHash: await hashPassword(password)});
	return signedIn(member.toObject());
}

export async function logIn({email, password}: Pick<Account, 'email' | 'password'>) {
	const member = await members.where({email}).fetchOne();
	if (member && (await isPassword(password, member.get('passwordHash')))) return signedIn(member.toObject());
	throw new HttpError(401, 'the email or the password is wrong');
}

export async function readAccount(me: number) {
	return signedIn((await members.getOrThrow(me)).toObject());
}

export async function changeAccount(me: number, {password, ...account}: Partial<Account>) {
	const member = await members.getOrThrow(me);
	await db.update(member.assign({...account, passwordHash: password ? await hashPassword(password) : undefined}));
	return signedIn(member.toObject());
}

export async function readProfile(viewer: Viewer, username: string) {
	const profile = await members
		.where({username})
		.select(...profileColumns)
		.with(following(viewer))
		.fetchOneOrThrow();
	return profile.toObject({links: true});
}

export async function follow(me: number, username: string, follows: boolean) {
	const leader = await members.where({username}).fetchOneOrThrow();
	await db.save(follows ? leader.relate('follower', me) : leader.unrelate('follower', me));
	return readProfile(me, username);
}
