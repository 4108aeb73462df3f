// node-redis runs a transaction, reads a sorted set and receives a message.
const { createClient } = require('redis');

async function main() {
  const client = createClient({ url: process.env.REDIS_URL });
  const listener = client.duplicate();
  await Promise.all([client.connect(), listener.connect()]);

  await client.hSet('user', 'name', 'ada');
  const [visits] = await client.multi().hIncrBy('user', 'visits', 1).expire('user', 600).exec();
  await client.zAdd('ranks', [{ score: 2, value: 'high' }, { score: 1, value: 'low' }]);

  let deliver;
  const message = new Promise((resolve) => { deliver = resolve; });
  await listener.subscribe('news', deliver);
  await client.publish('news', 'hello');

  console.log(JSON.stringify([visits, await client.hGetAll('user'), await client.zRange('ranks', 0, -1), await message]));
  await Promise.all([client.quit(), listener.disconnect()]);
}

main();
