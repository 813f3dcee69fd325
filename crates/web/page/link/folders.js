// A folder from the user's disk, as one upload: for each entry a line of JSON, and then a file's bytes.

import { Fault } from "../api.js";
import { t } from "../language.js";

/** The path inside the folder, and the file; none for a folder. @typedef {[string, File | null]} Entry */

export class Folder extends File {
  /** The parts stay on the disk until they are uploaded. @param {string} name @param {Entry[]} entries */
  constructor(name, entries) {
    const parts = entries.flatMap(([path, file]) => {
      const modified = file && Math.max(0, Math.floor(file.lastModified));
      return [`${JSON.stringify({ path: path.toWellFormed(), size: file?.size, modified })}\n`, file ?? ""];
    });
    super(parts, name);
  }
}

/** What a folder picker gives, which has no empty folders. @param {File[]} files */
export function pickedFolder(files) {
  const [name] = files[0].webkitRelativePath.split("/");
  return new Folder(
    name,
    files.map((file) => [file.webkitRelativePath.slice(name.length + 1), file]),
  );
}

/** @param {FileSystemDirectoryEntry} root */
export async function droppedFolder(root) {
  /** @type {Entry[]} */
  const entries = [];
  try {
    for (const folders = [root]; folders.length;) {
      for (const entry of await listed(/** @type {FileSystemDirectoryEntry} */ (folders.pop()))) {
        const path = entry.fullPath.slice(root.fullPath.length + 1);
        if (entry.isDirectory) folders.push(/** @type {FileSystemDirectoryEntry} */ (entry));
        entries.push([path, entry.isFile ? await fileOf(/** @type {FileSystemFileEntry} */ (entry)) : null]);
      }
    }
  } catch {
    throw new Fault({ message: t("something in {0} can’t be read, so none of it is sent", root.name) });
  }
  return new Folder(root.name, entries);
}

/** A reader gives a long list in several parts. @param {FileSystemDirectoryEntry} folder */
async function listed(folder) {
  const [reader, all] = [folder.createReader(), /** @type {FileSystemEntry[]} */ ([])];
  for (;;) {
    /** @type {FileSystemEntry[]} */
    const part = await new Promise((resolve, reject) => reader.readEntries(resolve, reject));
    if (!part.length) return all;
    all.push(...part);
  }
}

/** @param {FileSystemFileEntry} entry @returns {Promise<File>} */
const fileOf = (entry) => new Promise((resolve, reject) => entry.file(resolve, reject));
