/** The commands that run, inspect and look after a node or a site. */
@NullMarked
package io.waybill.ops.cli.site;

import org.jspecify.annotations.NullMarked;
