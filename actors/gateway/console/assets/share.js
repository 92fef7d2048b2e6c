// Links that let anyone get one object for a while.
import { ask } from './dialog.js';
import { amount, copyable } from './fields.js';
import { time, timeUnits } from './format.js';
import { element, name, note } from './page.js';
import { learnRights } from './rights.js';
import { now } from './session.js';
import { signedLink } from './signing.js';

const longestSeconds = 7 * 86400;

/** @param {ObjectName} object */
export async function share(object) {
  const lasts = amount('The link works for', timeUnits, 86400);
  const title = ['Share ', name(object.key)];
  let [link, ends] = ['', ''];
  const run = async () => {
    if (lasts.value() > longestSeconds) throw new Error('A link can work for 7 days at most.');
    const { expires } = await learnRights();
    const end = now() + 1000 * lasts.value();
    if (expires && Date.parse(expires) < end) {
      throw new Error(`Your key expires at ${time(expires)}, and its links with it. Choose a shorter time.`);
    }
    link = signedLink(object, lasts.value());
    ends = time(new Date(end).toISOString());
  };
  if (!await ask({ title, body: lasts.content, verb: 'Make the link', run })) return;
  const isLocal = ['localhost', '127.0.0.1', '[::1]'].includes(location.hostname);
  await ask({
    title,
    body: [copyable('Link', link),
      note(`Anyone who has it can get the object until ${ends}. Signing out does not end it; `,
        'rotating or removing your key does.'),
      isLocal && element('p.warn', `It names ${location.hostname}, so it works only on this computer. `,
        'To share with others, open the console by the address that they use.')],
  });
}
