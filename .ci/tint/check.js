// node check.js FOLDER
//
// Makes each pipeline that tests/pipeline_dump.py has written to FOLDER again in Dawn, Chromium's WebGPU, on a device
// with WebGPU's default limits. Dawn's null backend needs no driver: Tint parses and validates the WGSL, and Dawn checks
// it against the layout. Errors and warnings both fail, and so does a folder without pipelines.
import { globSync, readFileSync } from "node:fs";
import { basename } from "node:path";
import { create, globals } from "webgpu";

const STAGES = ["vertex", "fragment", "compute"];

// wgpu-py's descriptors differ from JavaScript's in the case of their keys, and in naming flags by strings.
function readPipeline(path) {
  return JSON.parse(readFileSync(path, "utf8"), (key, value) => {
    if (key === "visibility" && typeof value === "string") {
      return value.split("|").reduce((flags, stage) => flags | globals.GPUShaderStage[stage], 0);
    }
    if (value?.constructor !== Object) return value;
    const camelCase = (name) => name.replaceAll(/_([a-z])/g, (_, letter) => letter.toUpperCase());
    return Object.fromEntries(Object.entries(value).map(([name, each]) => [camelCase(name), each]));
  });
}

// Where a device can write 64 bytes a pixel, btf_filter.wgsl fills four targets at once. The default is 32 bytes, so
// that one pipeline is checked twice, with two of its targets each time.
function withinDefaultLimits(pipeline) {
  const { fragment } = pipeline;
  if (fragment?.module.label !== "btf_filter" || fragment.targets.length !== 4) return [pipeline];
  const [a, b, c, d] = fragment.targets;
  return [[a, b], [null, null, c, d]].map((targets) => ({ ...pipeline, fragment: { ...fragment, targets } }));
}

async function complaintsAbout(device, pipeline) {
  const descriptor = { ...pipeline };
  const complaints = new Set();
  device.pushErrorScope("validation");
  if (pipeline.layout !== "auto") {
    const bindGroupLayouts = pipeline.layout.bindGroupLayouts.map((each) => device.createBindGroupLayout(each));
    descriptor.layout = device.createPipelineLayout({ bindGroupLayouts });
  }
  for (const stage of STAGES.filter((each) => pipeline[each])) {
    const module = device.createShaderModule(pipeline[stage].module);
    descriptor[stage] = { ...pipeline[stage], module };
    for (const { type, message, lineNum } of (await module.getCompilationInfo()).messages) {
      complaints.add(`${type}: ${message}\n    ${pipeline[stage].module.code.split("\n")[lineNum - 1]?.trim() ?? ""}`);
    }
  }
  if (pipeline.compute) device.createComputePipeline(descriptor);
  else device.createRenderPipeline(descriptor);
  const error = await device.popErrorScope();
  return error && complaints.size === 0 ? [error.message] : [...complaints];
}

const folder = process.argv[2];
const paths = globSync("*.json", { cwd: folder }).map((name) => `${folder}/${name}`).toSorted();
if (paths.length === 0) {
  console.error(`${folder} holds no pipelines: run the tests with VEDUTA_PIPELINE_DUMP=${folder}`);
  process.exit(1);
}

Object.assign(globalThis, globals);
globalThis.gpu = create(["backend=null"]); // Dawn shuts down if this is collected
const device = await (await globalThis.gpu.requestAdapter()).requestDevice();
let refused = 0;
for (const path of paths) {
  const complaints = [];
  for (const pipeline of withinDefaultLimits(readPipeline(path))) {
    complaints.push(...(await complaintsAbout(device, pipeline)));
  }
  if (complaints.length > 0) {
    refused += 1;
    console.error(`${basename(path)}\n  ${complaints.join("\n  ")}`);
  }
}
console.log(`Tint accepts ${paths.length - refused} of ${paths.length} pipelines`);
process.exit(refused > 0 ? 1 : 0);
