// Drives the AWS SDK for JavaScript, with its default checksums, against ENDPOINT ACCESS_KEY SECRET_KEY.
import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { Readable } from "node:stream";
import { GetObjectCommand, PutObjectCommand, S3, paginateListObjectsV2 } from "@aws-sdk/client-s3";
import { Upload } from "@aws-sdk/lib-storage";
import { getSignedUrl } from "@aws-sdk/s3-request-presigner";

const [endpoint, accessKeyId, secretAccessKey] = process.argv.slice(2);
const s3 = new S3({ endpoint, region: "us-east-1", forcePathStyle: true, maxAttempts: 1,
                    credentials: { accessKeyId, secretAccessKey } });
const Bucket = "aws-sdk";
const large = randomBytes(11 << 20);
const read = async (Key) => Buffer.from(await (await s3.getObject({ Bucket, Key })).Body.transformToByteArray());

await s3.createBucket({ Bucket });
for (const ChecksumAlgorithm of [undefined, "CRC32C", "CRC64NVME", "SHA1", "SHA256"]) {
  const Body = Readable.from([large.subarray(0, 100000), large.subarray(100000, 200000)]);
  await s3.putObject({ Bucket, Key: "streamed", Body, ContentLength: 200000, ChecksumAlgorithm });
  assert(large.subarray(0, 200000).equals(await read("streamed")));
}

await new Upload({ client: s3, params: { Bucket, Key: "a b+é", Body: Readable.from([large]) } }).done();
await s3.copyObject({ Bucket, Key: "copy", CopySource: `${Bucket}/${encodeURIComponent("a b+é")}` });
assert(large.equals(await read("a b+é")) && large.equals(await read("copy")));

const put = await getSignedUrl(s3, new PutObjectCommand({ Bucket, Key: "presigned", Metadata: { by: "url" } }));
assert.equal((await fetch(put, { method: "PUT", body: "hello" })).status, 200);
const got = await fetch(await getSignedUrl(s3, new GetObjectCommand({ Bucket, Key: "presigned" })));
assert.deepEqual([await got.text(), got.headers.get("x-amz-meta-by")], ["hello", "url"]);

const summed = new PutObjectCommand({ Bucket, Key: "presigned", ChecksumAlgorithm: "CRC32" });
assert.equal((await fetch(await getSignedUrl(s3, summed), { method: "PUT", body: "again" })).status, 200);

const Objects = [];
for await (const page of paginateListObjectsV2({ client: s3, pageSize: 3 }, { Bucket })) {
  Objects.push(...page.Contents.map(({ Key }) => ({ Key })));
}
assert.equal((await s3.deleteObjects({ Bucket, Delete: { Objects } })).Deleted.length, 4);
await s3.deleteBucket({ Bucket });
