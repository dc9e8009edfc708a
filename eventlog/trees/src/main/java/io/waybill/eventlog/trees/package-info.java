/** Builds and checks the manifests of folders, and reads and writes the folders on disk. */
@NullMarked
package io.waybill.eventlog.trees;

import org.jspecify.annotations.NullMarked;
