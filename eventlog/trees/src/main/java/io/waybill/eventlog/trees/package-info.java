/** Manifests of folders, and the folders on disk. */
@NullMarked
package io.waybill.eventlog.trees;

import org.jspecify.annotations.NullMarked;
