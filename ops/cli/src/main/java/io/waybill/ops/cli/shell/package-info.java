@NullMarked
package io.waybill.ops.cli.shell;

import org.jspecify.annotations.NullMarked;
