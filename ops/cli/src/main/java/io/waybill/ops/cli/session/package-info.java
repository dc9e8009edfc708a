@NullMarked
package io.waybill.ops.cli.session;

import org.jspecify.annotations.NullMarked;
