/** Archives of loaded classes, with which commands and nodes start sooner. */
@NullMarked
package io.waybill.ops.cli.archive;

import org.jspecify.annotations.NullMarked;
