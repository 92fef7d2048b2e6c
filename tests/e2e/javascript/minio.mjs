// Drives the MinIO client for JavaScript against ENDPOINT ACCESS_KEY SECRET_KEY.
import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { Readable } from "node:stream";
import { buffer } from "node:stream/consumers";
import { Client } from "minio";

const [endpoint, accessKey, secretKey] = process.argv.slice(2);
const url = new URL(endpoint);
const minio = new Client({ endPoint: url.hostname, port: Number(url.port), useSSL: url.protocol === "https:",
                           accessKey, secretKey, partSize: 5 << 20 });
const bucket = "minio";
const large = randomBytes(11 << 20);

await minio.makeBucket(bucket);
assert(await minio.bucketExists(bucket));
await minio.putObject(bucket, "a b+é", Readable.from([large], { objectMode: false }), large.length, { colour: "red" });
await minio.copyObject(bucket, "copy", `/${bucket}/a b+é`);
assert(large.equals(await buffer(await minio.getObject(bucket, "copy"))));
assert(large.subarray(5, 15).equals(await buffer(await minio.getPartialObject(bucket, "a b+é", 5, 10))));
assert.equal((await minio.statObject(bucket, "copy")).metaData.colour, "red");
await minio.setObjectTagging(bucket, "copy", { kind: "spare" });
assert.deepEqual(await minio.getObjectTagging(bucket, "copy"), [{ Key: "kind", Value: "spare" }]);

const policy = minio.newPostPolicy();
policy.setBucket(bucket);
policy.setKey("posted");
const { postURL, formData } = await minio.presignedPostPolicy(policy);
const form = new FormData();
for (const [name, value] of Object.entries(formData)) form.append(name, value);
form.append("file", new Blob(["hello"]));
assert.equal((await fetch(postURL, { method: "POST", body: form })).status, 204);
assert.equal(await (await fetch(await minio.presignedGetObject(bucket, "posted"))).text(), "hello");

for (const listing of [minio.listObjects(bucket, "", true), minio.listObjectsV2(bucket, "", true)]) {
  assert.deepEqual((await listing.toArray()).map(({ name }) => name), ["a b+é", "copy", "posted"]);
}
await minio.removeObjects(bucket, ["a b+é", "copy", "posted"]);
await minio.removeBucket(bucket);
