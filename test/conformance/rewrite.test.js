import test from 'ava';
import { replay } from './replay.js';

replay(test, 'rewrite.json');
