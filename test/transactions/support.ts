import type {Transaction} from '../../source/index.js';
import {broken} from './support.js';

export const broken = new Error('Broken');

export const add = (session: Pick<Transaction, 'insert' | 'new'>, name: string) =>
	session.insert(session.new('candy', {name}));

export const fail = (): never => {
	throw broken;
};
