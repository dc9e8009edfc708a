@NullMarked
package io.waybill.longhaul.settings;

import org.jspecify.annotations.NullMarked;
