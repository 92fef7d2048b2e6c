// Adding, draining and giving up drives and nodes, and steering repair.
import { getAdmin, postAdmin } from './api.js';
import { change } from './dialog.js';
import { checkbox, field, input, option } from './fields.js';
import { counted, size } from './format.js';
import { driveTones } from './overview.js';
import {
  actions, badge, button, element, heading, name, note, notify, redraw, row, table, toolCard,
} from './page.js';

/** @param {string} node */
function add(node) {
  const [path, force] = [input(), checkbox()];
  return change({
    title: ['Add a drive to ', name(node)], verb: 'Add',
    body: [field('Path', path, 'An empty directory on that node, from /.'),
      option(force, 'Even if it is not on a disk of its own, as the other drives are')],
    run: () => postAdmin('drive/add', { node, path: path.value.trim(), force: force.checked }),
  }, 'The drive has joined, and takes its share of the data in the background.');
}

/** @type {(drive: Drive) => Content} */
function driveButtons({ id, node, path, state }) {
  /** @type {(verb: string, effect: string, route: string, done: string) => HTMLElement} */
  const order = (verb, effect, route, done) => button(verb, () => change({
    title: [`${verb} `, name(path), ' on ', name(node), '?'], body: note(effect), verb, danger: route !== 'add',
    run: () => postAdmin(`drive/${route}`, route === 'add' ? { node, path } : { id }),
  }, done), route === 'abandon' ? 'danger' : 'plain');
  return [
    state === 'online' && order('Drain', 'Its data moves to the other drives, and nothing is less safe meanwhile. ' +
      'Once it shows as abandoned, you can take it out.', 'drain', 'The drive is being drained.'),
    (state === 'draining' || state === 'abandoned') && order('Take back',
      'It is used again, with whatever it still holds.', 'add', 'The drive is taken back.'),
    state !== 'abandoned' && order('Abandon', 'The store stops counting on it at once, and rebuilds what it held on ' +
      'other drives. Until then that data survives one failure fewer. If the drive still works, drain it instead.',
    'abandon', 'The drive is abandoned.'),
    state === 'abandoned' && order('Forget', 'It is no longer listed, or expected back.', 'forget',
      'The drive is forgotten. Take its path out of the config file or the serve command.'),
  ];
}

/** @param {Drive} drive */
const driveRow = (drive) => row([name(drive.path), drive.problem && element('div.bad', drive.problem)],
  [badge(drive.state, driveTones[drive.state]), drive.errors > 0 && ` ${counted(drive.errors, 'error')}`],
  size(drive.used_bytes),
  (drive.state === 'online' || drive.state === 'draining') &&
    `${size(drive.free_bytes)} of ${size(drive.capacity_bytes)}`,
  [element(drive.smart.verdict === 'failing' ? 'span.bad' : 'span', { title: drive.smart.detail }, drive.smart.verdict),
    drive.smart.verdict === 'failing' && element('div.quiet', drive.smart.detail)],
  actions(driveButtons(drive)));

/** @param {Status['nodes'][0]} node */
const drainNode = ({ name: node, up }) => change({
  title: [up ? 'Drain every drive of ' : 'Give up every drive of ', name(node), '?'],
  verb: up ? 'Drain' : 'Give up', danger: true,
  body: note(up ? 'Their data moves to the other nodes.' : 'What they held is rebuilt on the other nodes.',
    ' After that, the node can be removed.'),
  run: () => postAdmin('node/drain', { node, abandon: !up }),
}, 'Its data is moving to the other nodes.');

/** @param {string} node */
const removeNode = (node) => change({
  title: ['Remove the node ', name(node), '?'], verb: 'Remove', danger: true,
  body: note('This cannot be undone: the other nodes refuse its name from then on.'),
  run: () => postAdmin('node/remove', { node }),
}, 'The node is removed. Stop it, and take it out of the config file.');

/** @type {(node: Status['nodes'][0], status: Status) => HTMLElement} */
function nodeCard(node, status) {
  const own = status.drives.filter((drive) => drive.node === node.name);
  const leaving = own.every((drive) => drive.state === 'abandoned')
    ? button('Remove the node', () => removeNode(node.name), 'danger')
    : button(node.up ? 'Drain the node' : 'Give up the node', () => drainNode(node));
  return toolCard(
    ['Node ', name(node.name), node.zone && [' in zone ', name(node.zone)], ' ', !node.up && badge('down', 'bad')],
    [status.nodes.length > 1 && leaving, node.up && button('Add a drive', () => add(node.name))]
      .map((one) => one && Object.assign(one, { ariaLabel: `${one.textContent}: ${node.name}` })),
    table(['Path', 'State', 'Stored', 'Free', 'SMART', ''], own.map(driveRow), 'It has no drives.'));
}

/** @type {(route: string, done: string) => Promise<void>} */
async function order(route, done) {
  await postAdmin(route);
  notify(done);
  redraw();
}

const pause = () => change({
  title: 'Pause repair?', verb: 'Pause', danger: true, run: () => postAdmin('repair/pause'),
  body: note('Nothing is rebuilt or moved until you resume it, even if a drive fails.'),
}, 'Repair is paused.');

/** @type {View} */
export async function drives() {
  const status = await getAdmin('status');
  const { repair, scrub } = status;
  const news = [repair.pending > 0 && note(repair.activity || `${counted(repair.pending, 'repair')} to go.`),
    scrub.drives > 0 && note(`Scrubbing ${counted(scrub.drives, 'drive')}.`),
    ...Array.from(new Set([...status.warnings, ...repair.obstacles]), (text) => element('p.warn', text))];
  return [
    heading('Drives', button('Scrub now', () => order('scrub', 'Every drive is being read and checked.')),
      repair.paused ? button('Resume repair', () => order('repair/resume', 'Repair goes on.'), 'primary')
        : button('Pause repair', pause)),
    news.some(Boolean) && element('section.card', news),
    status.nodes.sort((a, b) => a.name.localeCompare(b.name)).map((node) => nodeCard(node, status)),
  ];
}
