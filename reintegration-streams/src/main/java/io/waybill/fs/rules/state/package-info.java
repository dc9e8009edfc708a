@NullMarked
package io.waybill.fs.rules.state;

import org.jspecify.annotations.NullMarked;
