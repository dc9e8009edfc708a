/** Folders: filesets, their modification log, permits and conflicts. Start with {@code ReintegrationRules}. */
@NullMarked
package io.waybill.fs;

import org.jspecify.annotations.NullMarked;
