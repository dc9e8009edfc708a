/** Holds export files, which carry a backlog and its acknowledgements between sites without a link. */
@NullMarked
package io.waybill.longhaul.file;

import org.jspecify.annotations.NullMarked;
